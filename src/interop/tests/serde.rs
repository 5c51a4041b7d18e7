use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::testing::check;
use crate::{Bsr, Coo, Csc, Csf, Csr, Lco};

fn assert_returns<A: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(tensor: A) {
    let text = serde_json::to_string(&tensor).unwrap();
    assert_eq!(serde_json::from_str::<A>(&text).unwrap(), tensor);
}

#[test]
fn every_format_returns() {
    check(40, |draw| {
        let sample = draw.sample(10_000);
        let matrix = draw.matrix();
        let order = draw.order(sample.shape.len());
        assert_returns(Coo::<i64>::reordered(&sample.tensor(), &order));
        assert_returns(Csf::<i64, i64>::reordered(&sample.tensor(), &order));
        assert_returns(Lco::<i64, u32, u128>::reordered(&sample.tensor(), &order));
        assert_returns::<Csr<i64>>(matrix.tensor());
        assert_returns::<Csc<i64, usize>>(matrix.tensor());
    });
}

#[test]
fn the_fields_are_the_parts_and_are_checked() {
    let text = r#"{"shape":[2,2],"order":[0,1],"pos":[0,2,2],"crd":[0,1],"values":[7,8]}"#;
    let a = Csr::<i64>::from_triplets([2, 2], [(0, 0, 7), (0, 1, 8)]).unwrap();
    assert_eq!(serde_json::to_string(&a).unwrap(), text);
    let unsorted =
        serde_json::from_str::<Csr<i64>>(&text.replace(r#""crd":[0,1]"#, r#""crd":[1,0]"#));
    assert!(unsorted.unwrap_err().to_string().starts_with("axis 1 is unsorted"));
    let other = serde_json::from_str::<Csc<i64>>(text).unwrap_err().to_string();
    assert!(other.starts_with("a Csc cannot be stored in the order [0, 1]"));
}

#[test]
fn blocks_return_and_are_checked() {
    let text = r#"{"shape":[1,4],"block":[1,2],"pos":[0,1],"crd":[1],"values":[7,8]}"#;
    let a = Bsr::<i64>::from_parts([1, 4], [1, 2], vec![0, 1], vec![1], vec![7, 8]).unwrap();
    assert_eq!(serde_json::to_string(&a).unwrap(), text);
    assert_returns(a);
    let short = serde_json::from_str::<Bsr<i64>>(&text.replace("7,8", "7")).unwrap_err();
    assert!(short.to_string().starts_with("the values must have 2 elements"));
}
