//! The cache directory. What takes a process of its own, such as a crash, is tested in `e2e/`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use focalis_proxy::{Config, Server};

use crate::support::{Asset, Edge, GREEN, Origin, RED, eventually, noise, ramp, solid};

const DISK: &str = "hit; detail=disk";
const SETTINGS: &str = "cache_dir = 'cache'\nttl = '1h'\n";

async fn start(settings: &str) -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(solid(RED)).with("surrogate-key", "k"));
    let edge = Edge::start(&origin.config(&format!("{SETTINGS}{settings}"))).await;
    (origin, edge)
}

async fn written(edge: &Edge) {
    eventually("an empty backlog", async || edge.metric("disk_queue_depth").await == 0).await;
}

fn files(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

fn entries(home: &Path, kind: &str) -> Vec<PathBuf> {
    files(&home.join("cache/focalis-v1").join(kind))
}

/// How many requests were for a whole file, and how many conditional.
fn asked(origin: &Origin) -> (usize, usize) {
    let seen = origin.seen();
    let conditional = seen.iter().filter(|seen| seen.headers.contains_key("if-none-match")).count();
    (seen.len() - conditional, conditional)
}

fn lose_the_handover(home: &Path) {
    fs::remove_file(home.join("cache/focalis-handover")).unwrap();
}

#[tokio::test]
async fn an_orderly_restart_costs_one_conditional_request_and_no_render() {
    let (origin, edge) = start("").await;
    let targets =
        ["/a.png?w=8", "/a.png?w=9&format=webp", "/a.png?format=json", "/a.png?format=original"];
    let mut before = Vec::new();
    for target in targets {
        before.push(edge.get(target).await);
    }
    let edge = edge.restart().await;
    for (target, before) in targets.into_iter().zip(before) {
        let after = edge.get(target).await;
        assert_eq!((after.cache(), &after.body), (DISK, &before.body), "{target}");
        for name in ["etag", "content-type", "content-length", "cache-control", "vary"] {
            assert_eq!(after.header(name), before.header(name));
        }
        assert_eq!(edge.get(target).await.cache(), "hit");
    }
    assert_eq!(edge.metric("renders_total").await, 0);
    assert_eq!(edge.get("/a.png?w=30").await.colour(), RED);
    assert_eq!(asked(&origin), (1, 1));
}

#[tokio::test]
async fn a_change_while_the_edge_was_down_shows_at_once_and_an_outage_costs_nothing() {
    let (origin, edge) = start("").await;
    edge.get("/a.png?w=8").await;
    let edge = edge.restart_after(|_| origin.put("/a.png", Asset::new(solid(GREEN)))).await;
    assert_eq!(edge.get("/a.png?w=8").await.colour(), GREEN);
    let edge = edge.restart_after(|_| origin.put("/a.png", Asset::status(503))).await;
    assert_eq!(edge.get("/a.png?w=8").await.colour(), GREEN);
}

#[tokio::test]
async fn a_purge_reaches_what_is_only_on_disk_and_holds_across_restarts() {
    let bodies = [
        r#"{"surrogateKeys": ["k"]}"#,
        r#"{"paths": ["/a.png"]}"#,
        r#"{"prefixes": ["/a"]}"#,
        "{}",
    ];
    for body in bodies {
        let (origin, edge) = start("").await;
        edge.get("/a.png?w=8").await;
        let edge = edge.restart().await;
        edge.purge(body).await;
        let edge = edge.restart().await;
        // Neither as a hit nor as a stand-in.
        origin.put("/a.png", Asset::status(503));
        edge.get("/a.png?w=8").await.error(502);
        origin.put("/a.png", Asset::new(solid(RED)));
        assert_eq!(edge.get("/a.png?w=8").await.cache(), "fwd=miss");
        assert_eq!((asked(&origin), edge.metric("renders_total").await), ((3, 0), 0), "{body}");
    }
}

#[tokio::test]
async fn without_a_handover_each_source_is_fetched_whole_and_not_rendered() {
    let (origin, edge) = start("").await;
    edge.get("/a.png?w=8").await;
    // The era does not come back with the next orderly stop.
    let edge = edge.restart_after(lose_the_handover).await.restart().await;
    assert_eq!(edge.get("/a.png?w=8").await.cache(), "fwd=miss");
    assert_eq!((asked(&origin), edge.metric("renders_total").await), ((2, 0), 0));
}

#[tokio::test]
async fn with_no_memory_to_speak_of_each_original_is_downloaded_once() {
    let (origin, edge) = start("cache_size = '20KiB'").await;
    for side in 200..220 {
        origin.put(&format!("/{side}.png"), Asset::new(noise(side)));
    }
    for (width, is_new) in [(100, true), (90, true), (100, false)] {
        for side in 200..220 {
            let response = edge.get(&format!("/{side}.png?w={width}")).await;
            assert_eq!(response.cache(), if is_new { "fwd=miss" } else { DISK });
            assert_eq!(response.pixels().width(), width);
        }
        let evicted = async || edge.metric("cache_bytes").await <= 20 << 10;
        eventually("memory within its budget", evicted).await;
    }
    assert_eq!((asked(&origin), edge.metric("renders_total").await), ((20, 0), 40));
    assert_eq!(edge.tier("hits_total", "disk", "original").await, 20);
    assert!(edge.tier("hits_total", "disk", "record").await > 20);
}

#[tokio::test]
async fn with_no_memory_a_source_from_a_slow_origin_reaches_the_disk() {
    let (origin, edge) = start("cache_size = 0").await;
    let gate = origin.gate.write().await;
    let origin_lags = async {
        eventually("a fetch", async || !origin.seen().is_empty()).await;
        eventually("empty memory", async || edge.metric("cache_entries").await == 0).await;
        drop(gate);
    };
    tokio::join!(edge.get("/a.png?w=8"), origin_lags);
    assert_eq!(edge.restart().await.get("/a.png?w=8").await.cache(), DISK);
}

#[tokio::test]
async fn a_damaged_or_misplaced_entry_is_a_miss() {
    type Damage = fn(&mut Vec<u8>, &[u8]);
    let damages: [Damage; 6] = [
        |bytes, _| *bytes.last_mut().unwrap() ^= 1,
        |bytes, _| bytes[19] ^= 0x40,
        |bytes, _| bytes.truncate(bytes.len() - 1),
        |bytes, _| bytes.clear(),
        |bytes, _| bytes.push(0),
        |bytes, another| *bytes = another.into(),
    ];
    let (origin, mut edge) = start("").await;
    origin.put("/b.png", Asset::new(solid(GREEN)));
    for (round, damage) in damages.into_iter().enumerate() {
        for kind in ["variants", "originals", "records"] {
            for (path, colour) in [("/a.png", RED), ("/b.png", GREEN)] {
                for width in [8, 10 + round * 9 + kind.len()] {
                    assert_eq!(edge.get(&format!("{path}?w={width}")).await.colour(), colour);
                }
            }
            let spoil = |home: &Path| {
                let paths = entries(home, kind);
                let whole: Vec<_> = paths.iter().map(|path| fs::read(path).unwrap()).collect();
                for (index, path) in paths.iter().enumerate().filter(|(i, _)| whole[*i].len() > 20)
                {
                    let mut bytes = whole[index].clone();
                    damage(&mut bytes, &whole[(index + 1) % whole.len()]);
                    fs::write(path, bytes).unwrap();
                }
            };
            edge = edge.restart_after(spoil).await;
        }
    }
    assert_eq!(edge.get("/a.png?w=8").await.colour(), RED);
    assert_eq!(edge.metric("disk_errors_total{operation=\"read\"}").await, 1);
}

#[tokio::test]
async fn the_directory_stays_within_its_size_and_other_files_stay_in_it() {
    let (origin, edge) = start("cache_dir_size = '1MiB'\ncache_size = 0").await;
    let cache = edge.home.path().join("cache");
    let strangers = ["notes.txt", "focalis-v9/entry", "focalis-v1/variants/notes.part"]
        .map(String::from)
        .into_iter()
        .chain([format!("focalis-v1/originals/{}-{}", "a".repeat(32), "b".repeat(8))]);
    let strangers: Vec<_> = strangers.map(|name| cache.join(name)).collect();
    for path in &strangers {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "").unwrap();
    }
    let size = || files(&cache).iter().flat_map(fs::metadata).map(|file| file.len()).sum::<u64>();
    let edge = edge.restart().await;
    for side in 200..240 {
        origin.put(&format!("/{side}.png"), Asset::new(noise(side)));
        edge.get(&format!("/{side}.png?w=100")).await;
        written(&edge).await;
        assert!(size() <= 1 << 20, "{}", size());
        eventually("empty memory", async || edge.metric("cache_entries").await == 0).await;
        assert_ne!(edge.get("/200.png?w=100").await.cache(), "fwd=miss", "what is in use stays");
    }
    assert!(size() > 700 << 10 && edge.tier("evictions_total", "disk", "variant").await > 0);
    assert!(edge.tier("entries", "disk", "original").await > 0, "originals keep some room");

    let smaller = origin.config(&format!("{SETTINGS}cache_dir_size = '200KiB'"));
    let edge =
        edge.restart_after(|home| fs::write(home.join("focalis.toml"), smaller).unwrap()).await;
    eventually("a smaller directory", async || size() <= 200 << 10).await;
    assert!(strangers.iter().all(|path| path.exists()));
    drop(edge);
}

#[tokio::test]
async fn what_may_not_be_stored_never_reaches_the_disk() {
    let (origin, edge) = start("").await;
    for rule in ["no-store", "private, max-age=60"] {
        origin.put("/a.png", Asset::new(solid(RED)).with("cache-control", rule));
        assert_eq!(edge.get("/a.png?w=8").await.colour(), RED);
    }
    written(&edge).await;
    assert_eq!(files(&edge.home.path().join("cache")), Vec::<PathBuf>::new());
}

#[tokio::test]
async fn a_second_edge_on_the_directory_is_refused() {
    let (_, edge) = start("").await;
    let refusal = Server::bind(Config::load(&edge.flags).unwrap()).await.err().unwrap();
    assert!(refusal.to_string().contains("another process is using it"), "{refusal}");
}

#[tokio::test]
async fn a_directory_that_vanishes_costs_no_request_and_is_used_again_when_it_is_back() {
    let (_origin, edge) = start("cache_size = 0").await;
    let cache = edge.home.path().join("cache");
    edge.get("/a.png?w=8").await;
    written(&edge).await;
    fs::remove_dir_all(&cache).unwrap();
    assert_eq!(edge.get("/a.png?w=8").await.colour(), RED);
    written(&edge).await;
    assert!(edge.metric("disk_errors_total{operation=\"write\"}").await > 0 && !cache.exists());
    fs::create_dir(&cache).unwrap();
    edge.get("/a.png?w=9").await;
    assert_eq!(edge.restart().await.get("/a.png?w=9").await.cache(), DISK);
}

#[tokio::test]
async fn a_read_that_hangs_delays_no_hit_and_ends_as_a_miss() {
    let (_origin, edge) = start("").await;
    edge.get("/a.png?w=8").await;
    let mut pipe = PathBuf::new();
    let edge = edge
        .restart_after(|home| {
            pipe = entries(home, "variants").remove(0);
            fs::remove_file(&pipe).unwrap();
            assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        })
        .await;
    // With a writer that says nothing, a read waits. Closing it lets the reader's thread end.
    let _writer = fs::File::options().read(true).write(true).open(pipe).unwrap();
    edge.get("/a.png?w=9").await;
    let hits = async {
        for _ in 0..20 {
            assert_eq!(edge.get("/a.png?w=9").await.cache(), "hit");
        }
    };
    let (hung, ()) = tokio::join!(edge.get("/a.png?w=8"), hits);
    assert_eq!((hung.cache(), hung.colour()), ("fwd=miss", RED));
    assert_eq!(edge.metric("disk_errors_total{operation=\"read\"}").await, 1);
}

#[tokio::test]
async fn refinement_reads_its_original_from_disk_and_its_result_is_kept() {
    let (origin, edge) = start("").await;
    origin.put("/ramp.png", Asset::new(ramp()));
    let target = "/ramp.png?w=400&format=jpeg";
    let fast = edge.get(target).await.body.len();
    let edge = edge.restart().await;
    eventually("a smaller variant", async || edge.get(target).await.body.len() < fast).await;
    let refined = edge.get(target).await.body;
    let edge = edge.restart().await;
    for _ in 0..20 {
        assert_eq!(edge.get(target).await.body, refined);
    }
    assert_eq!((edge.metric("refine_queue_depth").await, asked(&origin).0), (0, 1));
    assert_eq!(edge.tier("hits_total", "disk", "original").await, 0, "it is not refined again");
}

#[tokio::test]
async fn a_directory_origin_is_not_copied_and_its_changes_show() {
    let edge = Edge::start("origin = 'pictures'\ncache_dir = 'cache'").await;
    edge.write("a.png", solid(RED));
    edge.get("/a.png?w=8").await;
    let edge = edge.restart().await;
    assert_eq!(edge.get("/a.png?w=8").await.cache(), DISK);
    assert_eq!(entries(edge.home.path(), "originals"), Vec::<PathBuf>::new());
    let edge = edge
        .restart_after(|home| fs::write(home.join("pictures/a.png"), solid(GREEN)).unwrap())
        .await;
    assert_eq!(edge.get("/a.png?w=8").await.colour(), GREEN);
}

#[tokio::test]
async fn the_disk_opens_no_way_around_a_signature_and_serves_every_dialect() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(solid(RED)));
    let config = |more: &str| {
        let route = "{ id = 'n', path = '/*f', origin = 'default', dialect = 'netlify' }";
        origin.config(&format!("{SETTINGS}routes = [{route}]\n{more}"))
    };
    let edge = Edge::start(&config("")).await;
    edge.get("/a.png?w=8").await;
    let signing = config("sign_keys = 'k'");
    let edge =
        edge.restart_after(|home| fs::write(home.join("focalis.toml"), signing).unwrap()).await;
    edge.get("/a.png?w=8").await.error(403);
    assert_eq!(edge.get("/.netlify/images?url=/a.png&w=8").await.cache(), DISK);
}

/// A JPEG of about one colour. Only the tuned build decodes it to planes.
#[cfg(feature = "tuned")]
fn photograph(colour: [u8; 3]) -> Asset {
    let mut random = fastrand::Rng::with_seed(1);
    let picture = image::RgbImage::from_fn(1200, 1200, |_, _| {
        image::Rgb(colour.map(|channel| channel.saturating_add(random.u8(..4))))
    });
    let mut jpeg = Vec::new();
    image::codecs::jpeg::JpegEncoder::new(&mut jpeg).encode_image(&picture).unwrap();
    Asset::new(jpeg)
}

#[tokio::test]
#[cfg(feature = "tuned")]
async fn a_new_size_takes_its_pixels_from_disk_and_never_those_of_another_picture() {
    let (origin, edge) = start("").await;
    let is_red = async |edge: &Edge, width: u32| {
        let picture = edge.get(&format!("/p.jpg?w={width}&format=jpeg")).await.pixels();
        assert_eq!(picture.dimensions(), (width, width));
        picture.pixels().all(|pixel| pixel[0] > pixel[1].saturating_add(100))
    };
    origin.put("/p.jpg", photograph(RED));
    assert!(is_red(&edge, 240).await);
    let edge = edge.restart().await;
    assert!(is_red(&edge, 200).await);
    assert_eq!(edge.tier("hits_total", "disk", "pixels").await, 1);

    // Too few pixels are replaced by enough for any size.
    let (small, edge) = (edge.tier("bytes", "disk", "pixels").await, edge.restart().await);
    assert!(is_red(&edge, 800).await);
    written(&edge).await;
    assert!(edge.tier("bytes", "disk", "pixels").await > small * 4);

    let damage = |home: &Path| {
        let [file] = &entries(home, "pixels")[..] else { panic!("one file for one source") };
        let mut bytes = fs::read(file).unwrap();
        bytes[100..].fill(0);
        fs::write(file, bytes).unwrap();
    };
    let edge = edge.restart_after(damage).await;
    assert!(is_red(&edge, 400).await);
    assert_eq!(edge.tier("hits_total", "disk", "pixels").await, 0);

    origin.put("/p.jpg", photograph(GREEN));
    edge.purge(r#"{"paths": ["/p.jpg"]}"#).await;
    assert!(!is_red(&edge, 200).await);
    origin.put("/secret.jpg", photograph([0, 0, 200]).with("cache-control", "private"));
    assert_eq!(edge.get("/secret.jpg?w=200&format=jpeg").await.status, 200);
    written(&edge).await;
    assert_eq!(edge.tier("entries", "disk", "pixels").await, 2);
}

#[tokio::test]
#[cfg(feature = "tuned")]
async fn pixels_take_no_room_from_originals_or_variants() {
    let (origin, edge) = start("cache_dir_size = '4MiB'\n").await;
    for shade in 0..24 {
        origin.put(&format!("/{shade}.jpg"), photograph([shade * 8, 0, 0]));
        assert_eq!(edge.get(&format!("/{shade}.jpg?w=200&format=jpeg")).await.status, 200);
        written(&edge).await;
    }
    assert!(edge.tier("evictions_total", "disk", "pixels").await > 0);
    for kind in ["original", "variant"] {
        assert_eq!(edge.tier("entries", "disk", kind).await, 24, "{kind}");
    }
}
