//! The descriptor: from JSON and to it. What is parsed agrees with itself.

use quesadilla_engine::Triangle;
use quesadilla_engine::plan::order;
use quesadilla_formats::layouts::LayoutKind;
use serde_json::{Map, Value, json};

use self::Level::{Dense, Sparse};
use super::DESCRIPTOR;
use super::types::DataType;
use crate::error::excerpt;
use crate::listing::check_rank;
use crate::words::Words;
use crate::{Error, Result, Symmetry};

/// A level of the tree above its values.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Level {
    /// Every index of one axis. A dense level of several axes is as many of these.
    Dense,
    /// Listed indices of so many axes.
    Sparse(usize),
}

impl Level {
    /// The number of its axes.
    pub(super) fn rank(self) -> usize {
        match self {
            Dense => 1,
            Sparse(rank) => rank,
        }
    }
}

/// The name, the levels and the storage order of each predefined format. Synonyms come last.
const PREDEFINED: [(&str, &[Level], &[usize]); 12] = [
    ("DVEC", &[Dense], &[0]),
    ("CVEC", &[Sparse(1)], &[0]),
    ("DMATR", &[Dense, Dense], &[0, 1]),
    ("DMATC", &[Dense, Dense], &[1, 0]),
    ("CSR", &[Dense, Sparse(1)], &[0, 1]),
    ("CSC", &[Dense, Sparse(1)], &[1, 0]),
    ("DCSR", &[Sparse(1), Sparse(1)], &[0, 1]),
    ("DCSC", &[Sparse(1), Sparse(1)], &[1, 0]),
    ("COOR", &[Sparse(2)], &[0, 1]),
    ("COOC", &[Sparse(2)], &[1, 0]),
    ("DMAT", &[Dense, Dense], &[0, 1]),
    ("COO", &[Sparse(2)], &[0, 1]),
];

const SYMMETRIES: Words<Symmetry> = &[
    ("symmetric", Symmetry::Symmetric),
    ("hermitian", Symmetry::Hermitian),
    ("skew_symmetric", Symmetry::SkewSymmetric),
];

const TRIANGLES: Words<Triangle> = &[("lower", Triangle::Lower), ("upper", Triangle::Upper)];

/// The keys that mean something to us.
const KEYS: [&str; 8] = [
    "version",
    "format",
    "custom",
    "shape",
    "number_of_stored_values",
    "data_types",
    "structure",
    "fill",
];

#[derive(Default)]
pub(super) struct Descriptor {
    pub shape: Vec<usize>,
    /// The axis at each depth of the tree.
    pub order: Vec<usize>,
    /// From the root down. Together they have every axis.
    pub levels: Vec<Level>,
    /// The number of stored values.
    pub entries: usize,
    /// The name of each array, and of its type.
    pub data_types: Map<String, Value>,
    /// For a square matrix of which one triangle is stored.
    pub structure: Option<(Symmetry, Triangle)>,
    /// Whether the array `fill_value` tells the value of all that is not stored.
    pub has_fill: bool,
    /// Whether it holds more than that, such as a comment.
    pub has_other_keys: bool,
}

impl Descriptor {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let whole: Value = serde_json::from_str(text)
            .map_err(|error| Error::damaged(format!("the descriptor is not JSON: {error}")))?;
        let keys = Keys(&whole).object(DESCRIPTOR)?;
        let version = keys.text("version")?;
        if version != "0.1" && !version.starts_with("0.1.") {
            return Err(keys.unknown("version", "only 0.1 can be read"));
        }
        let shape = keys.naturals("shape")?;
        check_rank(shape.len())?;
        let (levels, order) = tree(keys, shape.len())?;
        let has_fill = keys.has("fill") && keys.read("fill", "true or false", Value::as_bool)?;
        Ok(Self {
            structure: structure(keys, &shape)?,
            shape,
            order,
            levels,
            entries: keys.natural("number_of_stored_values")?,
            data_types: keys.read("data_types", "an object", Value::as_object)?.clone(),
            has_fill,
            has_other_keys: Keys(&whole).has_others(&[DESCRIPTOR]) || keys.has_others(&KEYS),
        })
    }

    /// The JSON of a tensor that has no structure and no fill value.
    pub(super) fn to_json(&self) -> String {
        let mut keys = json!({
            "version": "0.1.0",
            "format": self.format(),
            "shape": self.shape,
            "number_of_stored_values": self.entries,
            "data_types": self.data_types,
        });
        if self.format() == "custom" {
            let leaves = json!({ "level_desc": "element" });
            let root = self.levels.iter().rfold(leaves, |below, &level| {
                let kind = if level == Dense { "dense" } else { "sparse" };
                json!({ "level_desc": kind, "rank": level.rank(), "level": below })
            });
            keys["custom"] = json!({ "level": root });
            if !self.order.is_sorted() {
                keys["custom"]["transpose"] = json!(self.order);
            }
        }
        json!({ DESCRIPTOR: keys }).to_string()
    }

    /// The name of the predefined format that has its levels, or else `custom`.
    pub(super) fn format(&self) -> &'static str {
        let mut known = PREDEFINED.iter();
        let same = known.find(|(_, levels, order)| *levels == self.levels && *order == self.order);
        same.map_or("custom", |&(name, ..)| name)
    }

    /// Our layout that has just its arrays, if there is one.
    pub(super) fn layout(&self) -> Option<LayoutKind> {
        match self.levels[..] {
            [] => None,
            [Sparse(_)] => Some(LayoutKind::Coo),
            [Dense, Sparse(1)] if self.order[0] == 0 => Some(LayoutKind::Csr),
            [Dense, Sparse(1)] => Some(LayoutKind::Csc),
            _ => self.levels.iter().all(|&level| level == Sparse(1)).then_some(LayoutKind::Csf),
        }
    }

    /// The type of the array of this `name`.
    pub(super) fn data_type(&self, name: &str) -> Result<DataType> {
        let Some(declared) = self.data_types.get(name) else {
            return Err(Error::damaged(format!("the descriptor's `data_types` has no `{name}`")));
        };
        declared.as_str().and_then(DataType::parse).ok_or_else(|| {
            let declared = shown(declared);
            Error::unsupported(format!(
                "the descriptor's `data_types` gives `{name}` the unknown type {declared}"
            ))
        })
    }
}

/// The levels and the storage order of a tensor of this `rank`.
fn tree(keys: Keys<'_>, rank: usize) -> Result<(Vec<Level>, Vec<usize>)> {
    let format = keys.text("format")?;
    if format != "custom" {
        let Some(&(_, levels, order)) = PREDEFINED.iter().find(|known| known.0 == format) else {
            return Err(keys.unknown("format", "no such format is defined"));
        };
        if order.len() != rank {
            return Err(keys.wrong("shape", &format!("a {format} has rank {}", order.len())));
        }
        return Ok((levels.to_vec(), order.to_vec()));
    }
    let custom = keys.object("custom")?;
    let mut order = Vec::from_iter(0..rank);
    if custom.has("transpose") {
        order = custom.naturals("transpose")?;
        order::check(&order, rank)
            .map_err(|error| custom.wrong("transpose", &error.to_string()))?;
    }
    Ok((custom_levels(custom.object("level")?, rank)?, order))
}

/// The levels from this one down, which must have `rank` axes in all.
fn custom_levels(mut level: Keys<'_>, rank: usize) -> Result<Vec<Level>> {
    let mut levels = Vec::new();
    let mut axes_left = rank;
    loop {
        let is_dense = match level.text("level_desc")? {
            "dense" => true,
            "sparse" => false,
            "element" if axes_left == 0 => return Ok(levels),
            "element" => {
                return Err(Error::damaged(format!(
                    "the descriptor's `shape` has rank {rank}, but its `level`s have {}",
                    rank - axes_left
                )));
            }
            _ => return Err(level.unknown("level_desc", "no such level is defined")),
        };
        let axes = level.natural("rank")?;
        if !(1..=axes_left).contains(&axes) {
            let rule =
                format!("a level takes 1 axis or more, and the `shape` has {axes_left} left");
            return Err(level.wrong("rank", &rule));
        }
        match is_dense {
            true => levels.extend(std::iter::repeat_n(Dense, axes)),
            false => levels.push(Sparse(axes)),
        }
        axes_left -= axes;
        level = level.object("level")?;
    }
}

fn structure(keys: Keys<'_>, shape: &[usize]) -> Result<Option<(Symmetry, Triangle)>> {
    fn meaning<T: Copy>(word: &str, words: Words<T>) -> Option<T> {
        words.iter().find(|known| known.0 == word).map(|known| known.1)
    }
    if !keys.has("structure") || keys.text("structure")? == "general" {
        return Ok(None);
    }
    let (symmetry, triangle) = keys.text("structure")?.rsplit_once('_').unwrap_or_default();
    let structure = meaning(symmetry, SYMMETRIES).zip(meaning(triangle, TRIANGLES));
    match *shape {
        _ if structure.is_none() => Err(keys.unknown("structure", "no such structure is defined")),
        [rows, columns] if rows == columns => Ok(structure),
        _ => Err(keys.wrong("structure", &format!("the `shape` {shape:?} is not square"))),
    }
}

/// An object of the descriptor. Each error names a key.
#[derive(Clone, Copy)]
struct Keys<'a>(&'a Value);

impl<'a> Keys<'a> {
    fn has(self, key: &str) -> bool {
        !self.0[key].is_null()
    }

    fn has_others(self, known: &[&str]) -> bool {
        let mut keys = self.0.as_object().into_iter().flat_map(Map::keys);
        keys.any(|key| !known.contains(&key.as_str()))
    }

    /// What `take` makes of the value of `key`, which must be of this `kind`.
    fn read<T>(self, key: &str, kind: &str, take: impl Fn(&'a Value) -> Option<T>) -> Result<T> {
        if !self.has(key) {
            return Err(Error::damaged(format!("the descriptor lacks the key `{key}`")));
        }
        take(&self.0[key]).ok_or_else(|| self.wrong(key, &format!("it must be {kind}")))
    }

    fn object(self, key: &str) -> Result<Self> {
        self.read(key, "an object", |value| value.is_object().then_some(Self(value)))
    }

    fn text(self, key: &str) -> Result<&'a str> {
        self.read(key, "a string", Value::as_str)
    }

    fn natural(self, key: &str) -> Result<usize> {
        self.read(key, "a whole number, and not negative", natural)
    }

    fn naturals(self, key: &str) -> Result<Vec<usize>> {
        let list = |value: &Value| value.as_array()?.iter().map(natural).collect();
        self.read(key, "a list of whole numbers, none negative", list)
    }

    /// The error for a `key` whose value breaks a `rule`.
    fn wrong(self, key: &str, rule: &str) -> Error {
        Error::damaged(self.objection(key, rule))
    }

    /// The error for a `key` whose value may belong to another version.
    fn unknown(self, key: &str, reason: &str) -> Error {
        Error::unsupported(self.objection(key, reason))
    }

    fn objection(self, key: &str, reason: &str) -> String {
        format!("the descriptor's `{key}` is {}, but {reason}", shown(&self.0[key]))
    }
}

fn natural(value: &Value) -> Option<usize> {
    value.as_u64()?.try_into().ok()
}

fn shown(value: &Value) -> String {
    excerpt(value.to_string().as_bytes())
}
