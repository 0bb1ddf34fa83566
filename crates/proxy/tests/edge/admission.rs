//! No request starves another. The HTTP/2 cases, which need a process of their own, are in `e2e/`.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use futures::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;

use crate::support::{
    Asset, BLUE, Edge, GREEN, Origin, RED, animation, eventually, noise, padded, raw_origin, solid,
};

const MIB: usize = 1 << 20;
/// 100 frames of a megapixel each.
const ENDLESS: &str = "/film.gif?fit=contain&format=webp&w=1000";
const PATIENT: &str = "queue_timeout = '5m'\norigin_timeout = '5m'\nrender_timeout = '5m'";

async fn with_a_film(limits: &str) -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    origin.put("/film.gif", Asset::new(animation(100)));
    origin.put("/a.png", Asset::new(solid(RED)));
    let edge = Edge::start(&origin.config(&format!("workers = 1\n[limits]\n{limits}"))).await;
    (origin, edge)
}

async fn used(edge: &Edge, budget: &str) -> usize {
    edge.metric(&format!("budget_used_bytes{{budget=\"{budget}\"}}")).await as usize
}

async fn begin_render(edge: &Edge, target: &str) -> TcpStream {
    let client = edge.begin_raw(target).await;
    eventually("a large render runs", async || used(edge, "render").await > 30 * MIB).await;
    client
}

async fn stopped(edge: &Edge, reason: &str) -> u64 {
    edge.metric(&format!("stopped_renders_total{{reason=\"{reason}\"}}")).await
}

/// The route `/slow/` leads to `slow`, and every other path to `healthy`.
fn two_origins(healthy: &Origin, slow: &str, limits: &str) -> String {
    let route = "routes = [{ id = 's', path = '/slow/*f', origin = 'slow' }]";
    healthy.config(&format!("origins.slow.url = '{slow}'\n{route}\n[limits]\n{limits}"))
}

async fn send_head(stream: &mut TcpStream, length: usize) {
    let head = format!("HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n");
    stream.write_all(head.as_bytes()).await.unwrap();
}

#[tokio::test]
async fn small_renders_pass_a_large_one_on_one_worker_and_it_stops_when_its_client_leaves() {
    let (_origin, edge) = with_a_film(PATIENT).await;
    let client = begin_render(&edge, ENDLESS).await;
    for width in 10..20 {
        assert_eq!(edge.get(&format!("/a.png?w={width}")).await.pixels().width(), width);
    }
    drop(client);
    eventually("the render ends", async || used(&edge, "render").await == 0).await;
    assert_eq!((edge.metric("renders_total").await, stopped(&edge, "abandoned").await), (10, 1));
}

#[tokio::test]
async fn a_render_goes_on_for_a_request_that_joined_it_and_ends_under_a_stream_of_small_ones() {
    let (origin, edge) = with_a_film(PATIENT).await;
    origin.put("/short.gif", Asset::new(animation(4)));
    let target = "/short.gif?fit=contain&format=webp&w=1000";
    let first = begin_render(&edge, target).await;
    let mut second = edge.begin_raw(target).await;
    edge.get("/a.png?w=1").await;
    drop(first);
    let stream = async {
        for size in 2.. {
            let target = format!("/a.png?fit=fill&w={}&h={}", 100 + size % 300, 100 + size / 300);
            assert_eq!(edge.get(&target).await.status, 200);
        }
    };
    let mut answer = Vec::new();
    tokio::select! {
        () = stream => {}
        read = second.read_to_end(&mut answer) => assert!(read.is_ok()),
    }
    assert!(answer.starts_with(b"HTTP/1.1 200"));
}

#[tokio::test]
async fn a_render_that_runs_too_long_is_stopped_and_remembered_for_a_minute() {
    let (origin, edge) = with_a_film("render_timeout = '200ms'").await;
    for _ in 0..3 {
        let refusal = edge.get(ENDLESS).await;
        assert!(refusal.error(422).contains("limits.render_timeout"));
        assert_eq!(refusal.json()["code"], "over_limit");
    }
    eventually("the render ends", async || used(&edge, "render").await == 0).await;
    assert_eq!((stopped(&edge, "timeout").await, origin.seen().len()), (1, 1));
    assert_eq!(edge.get("/film.gif?w=10&anim=false").await.status, 200);

    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(60)).await;
    tokio::time::resume();
    edge.get(ENDLESS).await.error(422);
    assert_eq!(stopped(&edge, "timeout").await, 2);
}

#[tokio::test]
async fn renders_that_wait_behind_a_large_one_leave_download_memory_to_small_ones() {
    let (origin, edge) = with_a_film(&format!("download_memory = '8MiB'\n{PATIENT}")).await;
    let mut clients = vec![begin_render(&edge, ENDLESS).await];
    for number in 0..12 {
        let mut film = animation(100);
        film.resize(MIB + number, 0);
        origin.put(&format!("/{number}/film.gif"), Asset::new(film));
        clients.push(edge.begin_raw(&format!("/{number}{ENDLESS}")).await);
    }
    let fetched = async || edge.metric("origin_fetches_total{outcome=\"found\"}").await == 13;
    eventually("every original has come", fetched).await;
    eventually("most are let go", async || used(&edge, "download").await <= 2 * MIB).await;
    origin.put("/b.png", Asset::new(padded(GREEN, 5 * MIB)));
    assert_eq!(edge.get("/b.png?w=8").await.colour(), GREEN);
}

#[tokio::test]
async fn an_original_that_was_let_go_is_fetched_again_when_its_turn_comes() {
    let origin = Origin::start().await;
    for number in 0..6 {
        origin.put(&format!("/{number}.png"), Asset::new(padded([number; 3], MIB)));
    }
    // With no memory for renders, none counts as quick.
    let limits = format!("[limits]\ndownload_memory = '6MiB'\nrender_memory = 1\n{PATIENT}");
    let edge = &Edge::start(&origin.config(&format!("cache_size = '1MiB'\n{limits}"))).await;
    let colour = |number| async move {
        edge.get(&format!("/{number}.png?w=900&fit=contain")).await.colour()[0]
    };
    assert_eq!(join_all((0..6).map(colour)).await, [0, 1, 2, 3, 4, 5]);
}

#[tokio::test]
async fn downloads_that_stall_hold_only_their_share_and_no_other_origin_waits() {
    let slow = raw_origin(|_, mut stream| async move {
        send_head(&mut stream, 70 * MIB).await;
        drop(stream.write_all(&vec![0; 69 * MIB]).await);
        std::future::pending::<()>().await;
    });
    let healthy = Origin::start().await;
    healthy.put("/a.png", Asset::new(padded(RED, 20 * MIB)));
    let limits = format!("download_memory = '128MiB'\n{PATIENT}");
    let edge = Edge::start(&two_origins(&healthy, &slow.await, &limits)).await;
    let _clients = [edge.begin_raw("/slow/1.jpg").await, edge.begin_raw("/slow/2.jpg").await];
    eventually("one has nearly arrived", async || used(&edge, "download").await >= 69 * MIB).await;
    assert_eq!(edge.get("/a.png?w=8").await.colour(), RED);
    assert!(used(&edge, "download").await < 128 * MIB);
}

#[tokio::test]
async fn readers_that_stall_are_closed_past_the_budget_unless_the_cache_has_their_body() {
    let origin = Origin::start().await;
    origin.put("/kept.png", Asset::new(padded(RED, 16 * MIB)));
    origin.put("/gone.png", Asset::new(padded(BLUE, 16 * MIB)).with("cache-control", "no-store"));
    let edge = Edge::start(&origin.config("limits.send_memory = '40MiB'")).await;
    let stall = async |path: &str| {
        let mut client = edge.begin_raw(&format!("{path}?format=original")).await;
        client.read_u8().await.unwrap();
        client
    };
    let mut clients = Vec::new();
    for path in ["/kept.png"; 4].into_iter().chain(["/gone.png"; 6]) {
        clients.push(stall(path).await);
    }
    eventually("two bodies count", async || used(&edge, "send").await == 32 * MIB).await;
    assert_eq!(edge.metric("slow_readers_closed_total").await, 4);
    let mut whole = Vec::new();
    for mut client in clients {
        let mut rest = Vec::new();
        whole.push(client.read_to_end(&mut rest).await.is_ok() && rest.len() > 16 * MIB);
    }
    assert_eq!(whole, [[true; 4].as_slice(), &[false; 4], &[true; 2]].concat());
    eventually("nothing is held", async || used(&edge, "send").await == 0).await;
}

#[tokio::test]
async fn a_body_larger_than_the_send_budget_is_sent() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(padded(RED, 16 * MIB)).with("cache-control", "no-store"));
    let edge = Edge::start(&origin.config("limits.send_memory = '1MiB'")).await;
    assert_eq!(edge.get("/a.png?format=original").await.body.len(), 16 * MIB);
}

#[tokio::test]
async fn an_origin_gets_only_so_many_requests_and_none_for_clients_that_left() {
    for (setting, most) in [("limits.origin_requests = 5", 5), ("origins.o.max_requests = 3", 3)] {
        let origin = Origin::start().await;
        origin.rule(|_| Some(Asset::new(solid(RED))));
        let route = "routes = [{ id = 'r', path = '/*f', origin = 'o' }]";
        let config = format!("origins.o.url = '{}'\n{route}\n{setting}", origin.url);
        let (edge, closed) = (Edge::start(&config).await, origin.gate.write().await);
        let mut clients = Vec::new();
        for number in 0..200 {
            clients.push(edge.begin_raw(&format!("/{number}.png")).await);
        }
        let all_wait = async || edge.tier("entries", "memory", "record").await == 200;
        eventually("every request has arrived", all_wait).await;
        eventually("the turns are taken", async || origin.seen().len() == most).await;
        // The turns in use outlast a reload.
        edge.reload(&config).unwrap();
        clients.push(edge.begin_raw("/late.png").await);
        drop(clients);
        eventually("the clients have gone", async || edge.metric("connections").await == 0).await;
        drop(closed);
        assert_eq!(edge.get("/wanted.png?w=8").await.colour(), RED);
        assert_eq!(origin.seen().len(), most + 1);
    }
}

#[tokio::test]
async fn a_steady_download_may_take_longer_than_the_origins_silence() {
    let steady = raw_origin(|_, mut stream| async move {
        let picture = noise(40);
        send_head(&mut stream, picture.len()).await;
        let mut pace = tokio::time::interval(Duration::from_millis(50));
        for piece in picture.chunks(picture.len() / 30) {
            pace.tick().await;
            drop(stream.write_all(piece).await);
        }
    });
    let config = format!("origin = '{}'\n[limits]\norigin_timeout = '1s'\n", steady.await);
    // Nor is a request refused at its deadline while its download is under way.
    let edge = Edge::start(&format!("{config}download_timeout = '1m'\nqueue_timeout = '1s'")).await;
    assert_eq!(edge.get("/a.png?w=8").await.pixels().width(), 8);
    Edge::start(&config).await.get("/a.png?w=8").await.error(504);
}

#[tokio::test]
async fn a_request_has_one_deadline_for_all_of_its_lines() {
    let (go, arrivals) = (Arc::new(Semaphore::new(0)), Arc::new(AtomicUsize::new(0)));
    let (gate, count) = (go.clone(), arrivals.clone());
    let slow = raw_origin(move |_, mut stream| {
        let gate = gate.clone();
        count.fetch_add(1, SeqCst);
        async move {
            gate.acquire().await.unwrap().forget();
            let film = animation(100);
            send_head(&mut stream, film.len()).await;
            stream.write_all(&film).await.unwrap();
        }
    });
    let healthy = Origin::start().await;
    healthy.put("/film.gif", Asset::new(animation(100)));
    let limits =
        "queue_timeout = '100s'\norigin_timeout = '1h'\nrender_timeout = '1h'\norigin_requests = 1";
    let config = format!("workers = 1\n{}", two_origins(&healthy, &slow.await, limits));
    let edge = Edge::start(&config).await;
    let _busy = begin_render(&edge, ENDLESS).await;
    let pass = async |seconds| {
        tokio::time::pause();
        tokio::time::advance(Duration::from_secs(seconds)).await;
        tokio::time::resume();
    };
    let _first = edge.begin_raw("/slow/first.gif?w=8&anim=false").await;
    eventually("the only turn is taken", async || arrivals.load(SeqCst) == 1).await;
    // 70 s in line for the origin, and then in line for a worker.
    let mut client = edge.begin_raw(&format!("/slow{ENDLESS}&q=70")).await;
    eventually("it has arrived", async || edge.tier("entries", "memory", "record").await == 3)
        .await;
    pass(70).await;
    go.add_permits(2);
    eventually("it waits for a worker", async || {
        arrivals.load(SeqCst) == 2
            && edge.metric("renders_total").await == 1
            && edge.metric("queue_depth").await == 1
    })
    .await;
    pass(31).await;
    let mut answer = String::new();
    let read = tokio::time::timeout(Duration::from_secs(30), client.read_to_string(&mut answer));
    read.await.expect("the second line has no time of its own").unwrap();
    assert!(answer.starts_with("HTTP/1.1 503"), "{answer}");
    eventually("its render is dropped", async || edge.metric("queue_depth").await == 0).await;
}

#[tokio::test]
async fn a_stale_copy_stands_in_for_a_fetch_that_gets_no_turn() {
    let origin = Origin::start().await;
    let rules = "max-age=0, stale-while-revalidate=0, stale-if-error=600";
    origin.put("/a.png", Asset::new(solid(RED)).with("cache-control", rules));
    let limits = "limits = { origin_requests = 1, queue_timeout = '300ms', origin_timeout = '5m' }";
    let edge = Edge::start(&origin.config(limits)).await;
    edge.get("/a.png?w=8").await;
    let _closed = origin.gate.write().await;
    let _takes_the_turn = edge.begin_raw("/b.png").await;
    eventually("the turn is taken", async || origin.seen().len() == 2).await;
    let stale = edge.get("/a.png?w=8").await;
    assert_eq!((stale.cache(), stale.colour()), ("fwd=stale", RED));
    edge.get("/c.png").await.error(503);
}

#[tokio::test]
async fn a_purge_holds_for_a_fetch_that_was_waiting_its_turn() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(solid(RED)).with("surrogate-key", "k"));
    let edge =
        Edge::start(&origin.config(&format!("[limits]\norigin_requests = 1\n{PATIENT}"))).await;
    let closed = origin.gate.write().await;
    let _early = edge.begin_raw("/a.png?w=8").await;
    eventually("the red one is on its way", async || origin.seen().len() == 1).await;
    origin.put("/a.png", Asset::new(solid(GREEN)).with("surrogate-key", "k"));
    edge.purge(r#"{"surrogateKeys": ["k"]}"#).await;
    let (late, ()) = tokio::join!(edge.get("/a.png?w=8"), async { drop(closed) });
    assert_eq!(late.colour(), GREEN);
}

#[tokio::test]
async fn a_drawing_that_embeds_a_huge_picture_is_measured_without_decoding_it() {
    use base64::prelude::{BASE64_STANDARD, Engine};
    let mut webp = Vec::new();
    let encoder = image::codecs::webp::WebPEncoder::new_lossless(&mut webp);
    encoder.encode(&[0; 3], 1, 1, image::ExtendedColorType::Rgb8).unwrap();
    // Each side less one, in 14 bits. The pixels do not match, so a decode would find it damaged.
    let side = 16_000u32 - 1;
    webp[21..25].copy_from_slice(&(side | side << 14).to_le_bytes());
    let image = format!("<image href='data:image/webp;base64,{}'/>", BASE64_STANDARD.encode(webp));
    let origin = Origin::start().await;
    origin.rule(move |_| {
        Some(Asset::new(format!("<svg xmlns='http://www.w3.org/2000/svg'>{image}</svg>")))
    });
    let edge = &Edge::start(&origin.config("")).await;
    let ask = |number| async move {
        edge.get(&format!("/{number}.svg?w=100&format=png")).await.error(422)
    };
    for message in join_all((0..12).map(ask)).await {
        assert!(message.contains("limits.max_pixels"), "{message}");
    }
}
