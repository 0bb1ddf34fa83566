use futures::future::join_all;
use jpeg_encoder::ColorType;
use tokio::io::AsyncWriteExt;

use crate::support::{Asset, Edge, Origin, RED, eventually, noise, raw_origin, solid};

async fn one_slow_worker(limits: &str) -> Edge {
    let edge = Edge::start(&format!(
        "origin = 'pictures'\nworkers = 1\navif_encoder = 'ravif'\n[limits]\n{limits}"
    ))
    .await;
    edge.write("slow.png", noise(300));
    edge
}

fn slow(width: u32) -> String {
    format!("/slow.png?format=avif&w={width}")
}

#[tokio::test]
async fn a_full_queue_sheds_with_503() {
    let edge = &one_slow_worker("queue_length = 2").await;
    let responses =
        join_all((280..300).map(|width| async move { edge.get(&slow(width)).await })).await;
    let (served, shed): (Vec<_>, Vec<_>) =
        responses.iter().partition(|response| response.status == 200);
    assert!(served.len() >= 2 && !shed.is_empty());
    for response in shed {
        response.error(503);
        assert_eq!(response.header("retry-after"), "1");
    }
    assert_eq!(edge.get(&slow(299)).await.status, 200);
}

/// A red progressive JPEG whose coefficients take 24 MB or more.
fn large_progressive(colour_type: ColorType, red: &[u8]) -> Vec<u8> {
    let mut jpeg = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut jpeg, 95);
    encoder.set_progressive(true);
    encoder.encode(&red.repeat(2000 * 2000), 2000, 2000, colour_type).unwrap();
    jpeg
}

#[tokio::test]
async fn a_progressive_jpeg_that_needs_more_memory_than_most_gets_it() {
    let origin = Origin::start().await;
    let inks = Asset::new(large_progressive(ColorType::Cmyk, &[0, 255, 255, 0]));
    origin.put("/usual.jpg", Asset::new(large_progressive(ColorType::Rgb, &[255, 0, 0])));
    origin.put("/inks.jpg", inks.clone());
    origin.put("/private.jpg", inks.with("cache-control", "no-store"));
    let edge = &Edge::start(&origin.config("")).await;
    let turns = async || edge.metric("stage_seconds_count{stage=\"queue\"}").await;
    for (file, more_turns) in [("usual", 1), ("inks", 2), ("private", 2)] {
        let before = turns().await;
        let pixel = edge.get(&format!("/{file}.jpg?w=64&format=png")).await.pixels()[(9, 9)];
        assert!(pixel[0] > 200 && pixel[1] < 60, "{file}: {pixel:?}");
        assert_eq!(turns().await - before, more_turns, "{file}");
    }
    assert_eq!((origin.seen().len(), edge.metric("renders_total").await), (3, 3));

    let crowd = (0..24).map(|n| async move {
        edge.get(&format!("/{}.jpg?w={}", ["inks", "private"][n % 2], 70 + n % 3)).await.status
    });
    assert_eq!(join_all(crowd).await, [200; 24]);
}

#[tokio::test]
async fn hits_pass_a_long_queue_and_work_that_nobody_waits_for_is_dropped() {
    let edge = one_slow_worker("queue_timeout = '5m'").await;
    edge.write("hot.png", solid(RED));
    edge.get("/hot.png?w=8").await;
    let mut clients = Vec::new();
    for width in 200..300 {
        clients.push(edge.begin_raw(&slow(width)).await);
    }
    eventually("a long queue", async || edge.metric("queue_depth").await > 70).await;
    assert_eq!(edge.get("/hot.png?w=8").await.cache(), "hit");
    drop(clients);
    eventually("an empty queue", async || edge.metric("queue_depth").await == 0).await;
    assert!(edge.metric("renders_total").await < 60);
}

#[tokio::test]
async fn originals_far_beyond_the_budgets_are_all_served_in_turn() {
    let origin = Origin::start().await;
    let picture = Asset::new(noise(400));
    origin.rule(move |_| Some(picture.clone()));
    let edge =
        &Edge::start(&origin.config(
            "cache_size = '2MiB'\nlimits = { download_memory = '1MiB', render_memory = 1 }",
        ))
        .await;
    let widths =
        join_all((0..40).map(|name| async move {
            edge.get(&format!("/{name}.png?w=20")).await.pixels().width()
        }));
    assert_eq!(widths.await, [20; 40]);
    eventually("a cache within budget", async || {
        (1..=2 << 20).contains(&edge.metric("cache_bytes").await)
    })
    .await;
}

#[tokio::test]
async fn a_hit_on_a_file_just_written_does_not_wait_for_download_memory() {
    let stalled = raw_origin(|_, mut stream| async move {
        stream.write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 9999999\r\n\r\nx").await.unwrap();
        std::future::pending::<()>().await;
    });
    let route = format!(
        "origins.slow.url = '{}'\nroutes = [{{ id = 's', path = '/slow/*f', origin = 'slow' }}]",
        stalled.await
    );
    let limits = "limits = { download_memory = '1MiB', origin_timeout = '5m' }";
    let edge = Edge::start(&format!("origin = 'pictures'\nttl = 0\n{limits}\n{route}")).await;
    edge.write("hot.png", solid(RED));
    edge.get("/hot.png?w=8").await;
    let _holds_all_memory = edge.begin_raw("/slow/a.png").await;
    for _ in 0..50 {
        assert_eq!(edge.get("/hot.png?w=8").await.cache(), "hit");
    }
}
