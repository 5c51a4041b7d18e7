//! Each thread's working arrays. They last for the job, and so stay in its cache.

use std::sync::{Mutex, PoisonError};

use quesadilla_formats::layouts::Window;
use quesadilla_formats::runtime::{Ahead, Fallible};
use quesadilla_formats::stream::Reader;

use crate::sort::job::Job;
use crate::sort::key::Codec;
use crate::sort::local::Finisher;

/// What one thread works in.
pub(super) struct Workspace<'a> {
    pub reader: Reader<'a>,
    /// The number of each entry's segment, within a batch of them.
    pub segments: Vec<u32>,
    pub finisher: Finisher<'a>,
}

/// A job under way, and the workspaces that no thread has at the moment.
pub(super) struct Context<'a> {
    pub job: &'a Job<'a>,
    pub codec: &'a Codec<'a>,
    idle: Mutex<Vec<Workspace<'a>>>,
}

impl<'a> Context<'a> {
    pub(super) fn new(job: &'a Job<'a>, codec: &'a Codec<'a>) -> Self {
        Self { job, codec, idle: Mutex::default() }
    }

    /// Lends `work` a workspace. A thread asks once for each phase, not for each task.
    pub(super) fn with_workspace(
        &self,
        work: &mut dyn FnMut(&mut Workspace<'a>) -> Fallible,
    ) -> Fallible {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut workspace = spare.unwrap_or_else(|| Workspace {
            reader: Reader::new(self.job.source, self.job.exec.isa),
            segments: Vec::new(),
            finisher: Finisher::new(self.job, self.codec),
        });
        work(&mut workspace)?;
        idle().push(workspace);
        Ok(())
    }
}

/// Notes that the memory of `window` will be read or written soon.
pub(super) fn expect_window(window: &mut Window<'_>, ahead: &mut Ahead) {
    window.fillers().for_each(|filler| ahead.expect_addresses(filler.addresses()));
}
