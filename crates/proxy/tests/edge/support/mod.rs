mod edge;
mod origin;
mod pictures;

use std::time::Duration;

pub(crate) use edge::{Edge, KEY, Response};
pub(crate) use origin::{Asset, Origin, raw_origin};
pub(crate) use pictures::{BLUE, GREEN, RED, animation, noise, padded, ramp, solid};

/// File names that have broken other image services, and each as a browser would write it.
pub(crate) const AWKWARD_NAMES: [(&str, &str); 7] = [
    ("a b.png", "a%20b.png"),
    ("100%.png", "100%25.png"),
    ("a%20c.png", "a%2520c.png"),
    ("no#1.png", "no%231.png"),
    ("a+b.png", "a+b.png"),
    ("café.png", "caf%C3%A9.png"),
    ("图片.png", "%E5%9B%BE%E7%89%87.png"),
];

/// Waits for something that happens in the background.
pub(crate) async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let polling = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), polling)
        .await
        .unwrap_or_else(|_| panic!("never happened: {what}"));
}

/// Serves each awkward name in a colour of its own, and purges it by name and by URL.
pub(crate) async fn check_awkward_names(edge: &Edge) {
    for (index, (name, encoded)) in AWKWARD_NAMES.into_iter().enumerate() {
        let target = format!("/{encoded}?w=4");
        assert_eq!(edge.get(&target).await.colour(), [index as u8; 3], "{name}");
        for path in [format!("/{name}"), format!("https://img.example.com{target}")] {
            assert_eq!(
                edge.purge(&serde_json::json!({ "paths": [path] }).to_string()).await,
                1,
                "{path}"
            );
            assert_eq!(edge.get(&target).await.cache(), "fwd=miss", "{path}");
        }
    }
}
