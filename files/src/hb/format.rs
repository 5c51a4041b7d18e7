//! A Fortran format, such as `(10I8)` or `(1X,1P,5(E15.8,1X))`, as the columns of its fields.

/// No line of a sound file has more fields or columns, and no format more steps.
const MAX_STEPS: usize = 1 << 16;

/// How the numbers of one array are laid out.
#[derive(Clone, Debug)]
pub(crate) struct FortranFormat {
    /// The fields of the first lines, and those of the lines that then repeat. No line is empty.
    first: Vec<Vec<Field>>,
    repeated: Vec<Vec<Field>>,
}

/// The place of one number in its line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    /// The column after its last.
    pub end: usize,
    /// The digits after the point of a float that has none.
    pub decimals: usize,
    /// A float without an exponent is this power of ten too large.
    pub scale: i32,
    pub is_integer: bool,
}

/// One descriptor of a format.
enum Item {
    Number {
        width: usize,
        decimals: usize,
        is_integer: bool,
    },
    Skip(usize),
    /// Goes to a column, counted from 1.
    Tab(usize),
    Scale(i32),
    NextLine,
    Group(Vec<Repeated>),
    /// One that changes nothing on input, such as `SP`.
    Inert,
}

struct Repeated {
    times: usize,
    item: Item,
}

impl FortranFormat {
    /// `None` if it is no format, or has a descriptor that is not for numbers in the order of their columns.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_uppercase().replace(' ', "");
        let mut parser = Parser { rest: text.strip_prefix('(')? };
        let items = parser.group().filter(|_| parser.rest.is_empty())?;
        // At its end, Fortran starts a new line and goes back to the last outer group, or else to the start.
        let again = items.iter().rposition(|last| matches!(last.item, Item::Group(_))).unwrap_or(0);
        let mut cursor = Cursor::default();
        let first = cursor.lines_of(&items)?;
        let repeated = cursor.lines_of(&items[again..])?;
        Some(Self { first, repeated })
    }

    /// The fields of each line, without end.
    pub(crate) fn lines(&self) -> impl Iterator<Item = &[Field]> {
        self.first.iter().chain(self.repeated.iter().cycle()).map(Vec::as_slice)
    }

    pub(crate) fn is_integer(&self) -> bool {
        self.first.iter().flatten().all(|field| field.is_integer)
    }

    /// The line of the field with this `number`, both counted from 0.
    pub(crate) fn line_of(&self, number: usize) -> usize {
        let mut passed = 0;
        let before = self.lines().take_while(|fields| {
            passed += fields.len();
            passed <= number
        });
        before.count()
    }
}

struct Parser<'a> {
    rest: &'a str,
}

impl Parser<'_> {
    /// The items as far as the closing bracket, which it takes too.
    fn group(&mut self) -> Option<Vec<Repeated>> {
        let mut items = Vec::new();
        while !self.take(&[")"]) {
            if !self.take(&[","]) {
                items.push(self.item()?);
            }
        }
        Some(items)
    }

    fn item(&mut self) -> Option<Repeated> {
        let once = |item| Some(Repeated { times: 1, item });
        let is_negative = !self.take(&["+"]) && self.take(&["-"]);
        let count = self.number();
        if self.take(&["P"]) {
            let power = count? as i32;
            return once(Item::Scale(if is_negative { -power } else { power }));
        }
        let times = count.unwrap_or(1);
        let item = if is_negative {
            return None;
        } else if self.take(&["X"]) {
            return once(Item::Skip(times));
        } else if self.take(&["("]) {
            Item::Group(self.group()?)
        } else if self.take(&["/"]) {
            Item::NextLine
        } else if self.take(&["TR"]) {
            Item::Skip(self.number()?)
        } else if self.take(&["T"]) {
            Item::Tab(self.number()?)
        } else if self.take(&["SP", "SS", "S", "BN", ":"]) {
            Item::Inert
        } else {
            self.field()?
        };
        Some(Repeated { times, item })
    }

    fn field(&mut self) -> Option<Item> {
        let is_integer = self.take(&["I"]);
        if !is_integer && !self.take(&["ES", "EN", "E", "D", "F", "G"]) {
            return None;
        }
        let width = self.number().filter(|&width| width > 0)?;
        let decimals = if self.take(&["."]) { self.number()? } else { 0 };
        // The width of an exponent changes nothing on input.
        if self.take(&["E"]) {
            self.number()?;
        }
        Some(Item::Number { width, decimals, is_integer })
    }

    /// Takes the first of these `words` that comes next, and tells whether one did.
    fn take(&mut self, words: &[&str]) -> bool {
        let rest = words.iter().find_map(|word| self.rest.strip_prefix(word));
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn number(&mut self) -> Option<usize> {
        let rest = self.rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let number: u16 = self.rest[..self.rest.len() - rest.len()].parse().ok()?;
        self.rest = rest;
        Some(number.into())
    }
}

/// Follows a format as a Fortran program would, and notes where its fields lie.
#[derive(Default)]
struct Cursor {
    lines: Vec<Vec<Field>>,
    line: Vec<Field>,
    column: usize,
    scale: i32,
    steps: usize,
}

impl Cursor {
    /// The lines of one pass over `items`, if it has any field. The scale factor lasts into the next.
    fn lines_of(&mut self, items: &[Repeated]) -> Option<Vec<Vec<Field>>> {
        self.steps = 0;
        self.follow(items)?;
        self.end_line();
        Some(std::mem::take(&mut self.lines)).filter(|lines| !lines.is_empty())
    }

    fn follow(&mut self, items: &[Repeated]) -> Option<()> {
        for Repeated { times, item } in items {
            for _ in 0..*times {
                self.steps += 1;
                if self.steps > MAX_STEPS || self.column > MAX_STEPS {
                    return None;
                }
                match *item {
                    Item::Number { width, decimals, is_integer } => {
                        self.column += width;
                        let end = self.column;
                        self.line.push(Field { end, decimals, scale: self.scale, is_integer });
                    }
                    Item::Skip(columns) => self.column += columns,
                    Item::Tab(column) if column > self.column => self.column = column - 1,
                    Item::Tab(_) => return None,
                    Item::Scale(power) => self.scale = power,
                    Item::NextLine => self.end_line(),
                    Item::Group(ref inner) => self.follow(inner)?,
                    Item::Inert => {}
                }
            }
        }
        Some(())
    }

    fn end_line(&mut self) {
        self.column = 0;
        if !self.line.is_empty() {
            self.lines.push(std::mem::take(&mut self.line));
        }
    }
}
