//! Files that are too long to animate, or that lack their ending.

use tokio::io::AsyncWriteExt;

use crate::support::{Asset, Edge, Origin, RED, animation, noise, raw_origin, solid};

#[tokio::test]
async fn an_animation_over_the_limits_gives_all_but_an_animation() {
    let (origin, gif) = (Origin::start().await, animation(5));
    origin.put("/a.gif", Asset::new(gif.clone()));
    for (limit, value) in [("limits.max_frames", 4), ("limits.max_pixels", 4 * 40 * 40)] {
        let edge = Edge::start(&origin.config(&format!("{limit} = {value}"))).await;
        assert!(edge.get("/a.gif?w=20").await.error(422).contains(limit));
        assert_eq!(edge.get("/a.gif?w=20&anim=false").await.pixels().width(), 20);
        assert_eq!(edge.get("/a.gif?format=original").await.body, gif);
        assert_eq!(edge.get("/a.gif?format=json").await.status, 200);
    }
}

#[tokio::test]
async fn a_file_without_its_ending_is_stored_only_if_its_length_was_stated() {
    for (file, ending) in [(solid(RED), 12), (noise(200), 40), (animation(1), 2)] {
        let body = &file[..file.len() - ending];
        let framed = format!("content-length: {}\r\n", body.len());
        for (framing, second) in [(framed, "hit"), (String::new(), "fwd=miss")] {
            let head = format!("HTTP/1.1 200 OK\r\nconnection: close\r\n{framing}\r\n");
            let answer = [head.as_bytes(), body].concat();
            let url = raw_origin(move |_, mut stream| {
                let answer = answer.clone();
                async move { stream.write_all(&answer).await }
            });
            let edge = Edge::start(&format!("origin = '{}'", url.await)).await;
            assert_eq!(edge.get("/a?w=8").await.pixels().width(), 8);
            assert_eq!(edge.get("/a?w=8").await.cache(), second);
        }
    }
}
