//! Comments in free words that seem to describe their file. None is followed, but a reader that may
//! have read the file otherwise says so.

/// The most that is looked at of a comment. Longer ones are prose.
const MAX_BYTES: usize = 256;

/// What a comment speaks of.
#[derive(Clone, Copy, Default)]
pub(crate) struct Topics {
    /// As `# dims: 5 6`, `# Nodes: 4` and `# 5 x 6` do.
    pub shape: bool,
    /// As `# 12 entries` does.
    pub count: bool,
    /// As `# zero-based` and `# Coordinates start at 1` do.
    pub base: Option<usize>,
    /// As `% sym` and `# Undirected graph` do.
    pub symmetry: bool,
    /// Whether it holds whole numbers and nothing else, as `% 4 4 3` does.
    pub is_numbers: bool,
}

impl Topics {
    pub(crate) fn of(comment: &[u8]) -> Self {
        let mut buffer = [0; MAX_BYTES];
        let text = &mut buffer[..comment.len().min(MAX_BYTES)];
        text.copy_from_slice(&comment[..text.len()]);
        text.make_ascii_lowercase();

        let has_number = text.iter().any(u8::is_ascii_digit);
        let is_in_list = |byte: &u8| byte.is_ascii_digit() || b"#% \t,;|\"()[]".contains(byte);
        let mut topics = Self {
            shape: [" x ", " by ", "x", "×"].iter().any(|sign| is_between_digits(text, sign)),
            is_numbers: has_number && text.iter().all(is_in_list),
            ..Self::default()
        };
        // The two words before this one.
        let mut last: &[u8] = b"";
        let mut earlier: &[u8] = b"";
        let words = text.split(|byte| !byte.is_ascii_alphanumeric());
        for word in words.filter(|word| !word.is_empty()) {
            match word {
                b"shape" | b"size" | b"sizes" | b"dim" | b"dims" | b"dimension" | b"dimensions"
                | b"nodes" | b"vertices" | b"rows" | b"nrows" | b"nrow" | b"cols" | b"ncols"
                | b"ncol" | b"columns" => topics.shape |= has_number,
                b"edges" | b"arcs" | b"links" | b"entries" | b"nnz" | b"nonzeros" | b"zeros" => {
                    topics.count |= has_number;
                }
                b"sym" | b"symmetric" | b"undirected" | b"hermitian" => {
                    topics.symmetry |= !matches!(last, b"not" | b"non");
                }
                b"based" | b"indexed" => topics.base = topics.base.or(base(last)),
                _ if follows_start(earlier, last) => topics.base = topics.base.or(base(word)),
                _ => {}
            }
            earlier = last;
            last = word;
        }
        topics
    }
}

/// Whether the word after these two gives the base.
fn follows_start(first: &[u8], second: &[u8]) -> bool {
    let starts = first.starts_with(b"start") || matches!(first, b"counted" | b"numbered");
    matches!(second, b"base" | b"origin") || starts && matches!(second, b"at" | b"from" | b"with")
}

fn base(word: &[u8]) -> Option<usize> {
    match word {
        b"0" | b"zero" => Some(0),
        b"1" | b"one" => Some(1),
        _ => None,
    }
}

fn is_between_digits(text: &[u8], sign: &str) -> bool {
    text.windows(sign.len() + 2).any(|window| match window {
        // `0x1F` is one number.
        [b'0', b'x', _] if text.windows(3).any(|start| start == b" 0x") => false,
        [b'0'..=b'9', middle @ .., b'0'..=b'9'] => middle == sign.as_bytes(),
        _ => false,
    })
}

/// The whole numbers in `text`, whatever stands between them.
pub(crate) fn numbers(text: &[u8]) -> impl Iterator<Item = usize> {
    let digits = text.split(|byte| !byte.is_ascii_digit());
    digits.filter_map(|digits| str::from_utf8(digits).ok()?.parse().ok())
}
