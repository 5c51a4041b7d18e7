//! Sends each entry to its process, once: a distribution pass whose buckets are processes.
//!
//! A [`Router`] counts the entries for each process, which gives a [`Schedule`]. Then, in each of its
//! [`rounds`], a bounded part of them is scattered into a buffer and sent. What arrives lands in its
//! final place: by sender, and in the sender's order. So entries that were sorted across the
//! processes are sorted on each, and duplicates keep their order.

mod groups;
mod lanes;
mod rounds;
mod router;
mod schedule;
mod spliced;

pub(crate) use self::lanes::Lanes;
pub(crate) use self::router::Router;
pub(crate) use self::schedule::Schedule;
pub(crate) use self::spliced::Spliced;
