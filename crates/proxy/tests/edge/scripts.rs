//! Scripted routes.

use std::sync::Arc;

use futures::future::join_all;
use serde_json::json;

use crate::support::{Asset, BLUE, Edge, GREEN, Origin, RED, eventually, ramp, solid};

const LOOKUP: &str = r#"
export async function request(sources, { fetch }) {
  const ids = sources.map((s) => s.variables.id);
  const reply = await fetch("api", `/assets?ids=${ids}`);
  if (!reply.ok) throw new Error(`the API answered ${reply.status}`);
  const assets = await reply.json();
  if (ids.includes("cursed")) throw new Error("cursed");
  return ids.map((id) => assets[id] && { origin: "files", keys: [`Asset:${id}`], ttl: 300, ...assets[id] });
}"#;

struct Dam {
    api: Arc<Origin>,
    files: Arc<Origin>,
    edge: Edge,
}

impl Dam {
    async fn start(script: &str, settings: &str, route: &str) -> Self {
        let (api, files) = (Origin::start().await, Origin::start().await);
        files.put(
            "/base/red.png",
            Asset::new(solid(RED)).with("last-modified", "Mon, 01 Jan 2024 00:00:00 GMT"),
        );
        files.put("/base/green.png", Asset::new(solid(GREEN)));
        files.put("/base/ramp.png", Asset::new(ramp()));
        files.put("/secret.png", Asset::new(solid(BLUE)));
        let config = format!(
            "{settings}\n[origins.api]\nurl = '{}/v1'\nheaders = {{ authorization = 'Bearer t' }}
            [origins.files]\nurl = '{}/base'\n[origins.local]\nurl = 'pictures'
            [[routes]]\nid = 'assets'\npath = '/a/:id'\norigin = 'files'\nscript = 'script.js'\n{route}",
            api.url, files.url
        );
        Self { edge: Edge::with_script(&config, script).await, api, files }
    }

    fn publish(&self, assets: serde_json::Value) {
        self.api.put("/v1/assets", Asset::new(assets.to_string()));
    }
}

#[tokio::test]
async fn what_a_script_finds_is_cached_purged_and_kept_across_a_restart() {
    let mut dam = Dam::start(LOOKUP, "cache_dir = 'cache'", "").await;
    dam.publish(json!({ "1": { "source": "/red.png" }, "2": { "source": "/ramp.png", "focal": { "x": 1, "y": 0.5 } } }));
    let first = dam.edge.get("/a/1").await;
    assert_eq!((first.colour(), first.header("last-modified")), (RED, ""));
    first.expect_lifetime("cdn-cache-control", "max-age=300");
    assert_eq!(dam.edge.get("/a/1?w=8").await.colour(), RED);
    dam.edge.get("/a/3").await.error(404);
    assert_eq!(dam.api.targets(), ["/v1/assets?ids=1", "/v1/assets?ids=3"]);
    assert_eq!(dam.api.seen()[0].headers["authorization"], "Bearer t");

    let crop = "/a/2?w=150&h=250&fit=cover&focal=asset";
    assert_eq!(dam.edge.get(crop).await.left_edge(), 600);
    dam.publish(json!({ "1": { "source": format!("{}/base/green.png?v=2", dam.files.url) }, "3": { "source": "/red.png" } }));
    assert_eq!(dam.edge.purge(r#"{"surrogateKeys":["Asset:1"]}"#).await, 1);
    assert_eq!(
        (dam.edge.get("/a/1").await.colour(), dam.edge.get("/a/3").await.colour()),
        (GREEN, RED)
    );
    assert!(dam.files.targets().contains(&"/base/green.png?v=2".into()));
    // By the key that its file has for an S3 event.
    assert_eq!(dam.edge.purge(r#"{"surrogateKeys":["object:/base/green.png"]}"#).await, 1);

    dam.api.put("/v1/assets", Asset::status(500));
    dam.edge = dam.edge.restart().await;
    assert_eq!(dam.edge.get(crop).await.left_edge(), 600);
}

#[tokio::test]
async fn misses_that_arrive_together_share_calls() {
    let dam = Dam::start(LOOKUP, "", "script_batch = 20").await;
    let colours = ["red", "green"];
    dam.publish(
        (0..50)
            .map(|id| (id.to_string(), json!({ "source": format!("/{}.png", colours[id % 2]) })))
            .collect(),
    );
    // The connections are opened first, which on a busy machine takes longer than a batch waits.
    join_all((0..50).map(|_| dam.edge.get("/_focalis/health"))).await;
    let targets: Vec<_> = (0..50).map(|id| format!("/a/{id}")).collect();
    for (id, response) in
        join_all(targets.iter().map(|target| dam.edge.get(target))).await.iter().enumerate()
    {
        assert_eq!(response.colour(), [RED, GREEN][id % 2]);
    }
    let calls = dam.api.targets();
    assert!(
        (3..=5).contains(&calls.len()) && calls.iter().all(|call| call.split(',').count() <= 20),
        "{calls:?}"
    );
}

#[tokio::test]
async fn one_bad_source_in_a_batch_costs_the_others_nothing() {
    let dam = Dam::start(LOOKUP, "", "script_batch = 4").await;
    dam.publish(json!({ "1": { "source": "/red.png" }, "2": { "source": "/../secret.png" }, "3": { "source": "/green.png" } }));
    let responses =
        join_all(["/a/1", "/a/cursed", "/a/2", "/a/3"].map(|target| dam.edge.get(target))).await;
    assert_eq!(
        responses.iter().map(|response| response.status).collect::<Vec<_>>(),
        [200, 502, 502, 200]
    );
}

#[tokio::test]
async fn a_lookup_that_a_purge_overtakes_is_not_kept() {
    let dam = Dam::start(LOOKUP, "", "").await;
    dam.publish(json!({ "1": { "source": "/red.png" } }));
    let gate = dam.api.gate.write().await;
    let purging = async {
        eventually("the API is asked", async || dam.api.seen().len() == 1).await;
        dam.publish(json!({ "1": { "source": "/green.png" } }));
        dam.edge.purge(r#"{"surrogateKeys":["Asset:1"]}"#).await;
        drop(gate);
    };
    tokio::join!(dam.edge.get("/a/1"), purging);
    assert_eq!(dam.edge.get("/a/1").await.colour(), GREEN);
}

#[tokio::test]
async fn a_stale_copy_stands_in_while_the_script_fails() {
    let dam = Dam::start(LOOKUP, "", "").await;
    dam.files.put(
        "/base/red.png",
        Asset::new(solid(RED)).with("cache-control", "stale-while-revalidate=0"),
    );
    dam.publish(json!({ "1": { "source": "/red.png", "ttl": 0 } }));
    dam.edge.get("/a/1").await;
    dam.api.put("/v1/assets", Asset::status(429));
    let stale = dam.edge.get("/a/1").await;
    assert_eq!((stale.colour(), stale.cache(), dam.api.seen().len()), (RED, "fwd=stale", 2));
    assert_eq!(dam.edge.get("/a/2").await.json()["code"], "script_failed");
}

#[tokio::test]
async fn pre_request_shapes_and_refuses_and_runs_once_for_a_url() {
    let script = r#"export function preRequest({ path, query, variables }) {
      if (variables.id === "private") return { status: 403 };
      if (path === "/a/gone") return { status: 404 };
      if (!query.size) return;
      return { source: `/${variables.id}.png`, params: { width: { s: 8, m: 16 }[query.size] ?? query.size }, keys: ["sized"] };
    }"#;
    let Dam { edge, .. } = Dam::start(script, "", "").await;
    edge.get("/a/private").await.error(403);
    edge.get("/a/gone").await.error(404);
    edge.get("/a/red").await.error(404);
    for _ in 0..3 {
        assert_eq!(edge.get("/a/red?size=m&width=99999").await.pixels().dimensions(), (16, 12));
    }
    assert_eq!(edge.metric("script_calls_total{hook=\"preRequest\"}").await, 4);
    assert!(edge.get("/a/red?size=huge").await.error(400).starts_with("width"));
    assert_eq!(edge.purge(r#"{"surrogateKeys":["sized"]}"#).await, 1);
}

#[tokio::test]
async fn a_signature_is_checked_before_the_script_runs() {
    let script = "export const preRequest = () => ({ status: 404 });";
    let Dam { edge, .. } = Dam::start(script, "sign_keys = ['k']", "signed = true").await;
    edge.get("/a/1").await.error(403);
    assert_eq!(edge.metric("script_calls_total{hook=\"preRequest\"}").await, 0);
}

#[tokio::test]
async fn a_bad_script_costs_its_own_request_only() {
    let script = r#"
    const tricks = {
      loop() { for (;;) try { for (;;); } catch {} },
      async promises() { for (;;) await 0; },
      regex: () => /(a+)+$/.test("a".repeat(60) + "b"),
      hog() { const all = []; for (;;) all.push("x".repeat(1 << 20) + all.length, new Uint8Array(1 << 20)); },
      deep: function deep() { return deep() + 1; },
      throws() { throw new Error("s3cret"); },
      never: () => new Promise(() => {}),
      number: () => 7,
      list: () => ["/red.png"],
      typo: () => ({ sauce: "/red.png" }),
      up: () => ({ source: "/../secret.png" }),
      encoded: () => ({ source: "/%2e%2e/secret.png" }),
      elsewhere: () => ({ source: "//127.0.0.1:1/base/red.png" }),
      relative: () => ({ source: "red.png" }),
      nowhere: () => ({ origin: "nowhere" }),
      point: () => ({ source: "/red.png", focal: { x: 2, y: 0 } }),
      imports: () => import("os"),
      timer: () => setTimeout(() => {}),
      async many(fetch) { for (let i = 0; i < 11; i++) await fetch("api", "/assets"); return { source: "/red.png" }; },
      url: (fetch) => fetch("http://127.0.0.1:1", "/"),
      directory: (fetch) => fetch("local", "/a.png"),
      escape: (fetch) => fetch("files", "/%2e%2e/secret.png"),
      fine: () => ({ source: "/red.png" }),
    };
    const run = ({ variables }, fetch) => tricks[variables.id](fetch);
    export const preRequest = (asked) => (asked.query.early ? run(asked) : undefined);
    export const request = (sources, { fetch }) => Promise.all(sources.map((source) => run(source, fetch)));"#;
    let dam = Dam::start(script, "", "").await;
    for (trick, word) in [
        ("loop", "50 ms"),
        ("promises", "50 ms"),
        ("regex", "50 ms"),
        ("hog", "16 MiB"),
        ("deep", "threw"),
        ("throws", "threw"),
        ("never", "not valid"),
        ("number", "not valid"),
        ("list", "not valid"),
        ("typo", "not valid"),
        ("up", "origin"),
        ("encoded", "origin"),
        ("elsewhere", "origin"),
        ("relative", "origin"),
        ("nowhere", "not valid"),
        ("point", "not valid"),
        ("imports", "threw"),
        ("timer", "threw"),
        ("many", "10 fetches"),
        ("url", "threw"),
        ("directory", "threw"),
        ("escape", "threw"),
    ] {
        let (late, early) = (
            dam.edge.get(&format!("/a/{trick}")).await,
            dam.edge.get(&format!("/a/{trick}?early=1")).await,
        );
        assert!(late.error(502).contains(word), "{trick}: {}", late.error(502));
        for response in [late, early] {
            assert_eq!(response.json()["code"], "script_failed", "{trick}");
            assert!(
                !response.error(502).contains("s3cret")
                    && !response.error(502).contains("script.js")
            );
        }
        dam.edge.purge("{}").await;
        assert_eq!(
            dam.edge.get(&format!("/a/fine?early={trick}")).await.colour(),
            RED,
            "after {trick}"
        );
    }
    assert!(dam.files.targets().iter().all(|target| target == "/base/red.png"));
    assert_eq!(dam.api.seen().len(), 10);
}

#[tokio::test]
async fn a_fetch_can_post_and_read_headers_but_not_replace_the_origins_own() {
    let script = r#"export async function request(_, { fetch }) {
      const headers = { "x-asked": 1, authorization: "mine", host: "elsewhere" };
      const [reply] = await Promise.all([fetch("api", "/assets", { method: "post", headers, body: "é" }), fetch("api", "/none")]);
      return [{ source: reply.headers.get("X-Folder") + reply.headers["x-name"] + (await reply.text()) }];
    }"#;
    let dam = Dam::start(script, "", "").await;
    dam.api.put("/v1/assets", Asset::new(".png").with("x-folder", "/").with("x-name", "green"));
    assert_eq!(dam.edge.get("/a/1").await.colour(), GREEN);
    let call = dam.api.seen().into_iter().find(|seen| seen.target == "/v1/assets").unwrap();
    assert_eq!(
        (&call.body[..], &call.headers["x-asked"], &call.headers["authorization"]),
        ("é".as_bytes(), &"1".parse().unwrap(), &"Bearer t".parse().unwrap())
    );
    assert_ne!(call.headers["host"], "elsewhere");
}

#[tokio::test]
async fn a_reload_takes_a_new_script_and_refuses_a_broken_one() {
    let leading_to = |name: &str| {
        format!(
            "export const request = (all) => all.map(() => ({{ source: '/{name}.png', ttl: 999 }}));"
        )
    };
    let Dam { edge, .. } = &Dam::start(&leading_to("red"), "", "").await;
    let config = std::fs::read_to_string(edge.flags.config.as_ref().unwrap()).unwrap();
    let reload = |script: &str| {
        std::fs::write(edge.home.path().join("script.js"), script).unwrap();
        edge.reload(&config).map_err(|error| error.to_string())
    };
    edge.get("/a/1").await;
    for (script, words) in [
        ("\n\nexport function request( {", "script.js:3"),
        ("for (;;);", "50 ms"),
        ("import fs from 'fs'; export const request = () => [];", "fs"),
        ("export const request = 1;", "not a function"),
        ("export default {};", "neither"),
    ] {
        assert!(reload(script).unwrap_err().contains(words), "{script}: {:?}", reload(script));
    }
    reload(&leading_to("red")).unwrap();
    assert_eq!(edge.get("/a/1").await.cache(), "hit");
    reload(&format!("\u{feff}{}", leading_to("green"))).unwrap();
    assert_eq!(edge.get("/a/1").await.colour(), GREEN);
}
