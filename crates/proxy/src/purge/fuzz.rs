//! Fuzzing the bodies of purges and webhooks, and the routing of the URLs that a purge names.
//!
//! `webhooks` declares this module, since only it can see each vendor's functions.

use crate::work::admission::Gates;
use focalis_fuzz::{Shape, Target, words};
use serde_json::Value;

use crate::config::{Config, Flags};
use crate::delivery::site::Site;
use crate::purge::Order;
use crate::purge::conditions::{Conditions, Object};
use crate::purge::webhooks::{cloudinary, content_hub, contentful, s3, sanity};
use crate::wire::body;
use crate::wire::secret::Secret;

/// No request is ever made to the origin.
const CONFIG: &str = r#"
[origins.dam]
url = "https://dam.test/base"

[[routes]]
id = "products"
path = "/:locale/products/:sku/*file"
origin = "dam"
source = "/{locale}/catalog/{sku}/{file}"
locales = { de = ["en"], en = [] }
dialect = "next"

[[routes]]
id = "cloudflare"
path = "/*file"
origin = "dam"
dialect = "cloudflare"

[[routes]]
id = "imgix"
path = "/*file"
origin = "dam"
dialect = "imgix"
"#;
/// A body, and after a line break the value of every header that a vendor sends.
const SEEDS: [&str; 10] = [
    r#"{"surrogateKeys":["a%20b"," c"],"variables":[{"name":"sku","value":"7"}],"soft":true}"#,
    r#"{"paths":["/de/products/7/a%20b.jpg#1","https://edge.test/_next/image?url=https%3A%2F%2Fdam.test%2Fbase%2Fde%2Fcatalog%2F7%2Fa.jpg&w=9"]}"#,
    r#"{"prefixes":["/cdn-cgi/image/w=1/https://dam.test/base/a.jpg%3Fv=1","/https%3A%2F%2Fdam.test%2Fbase%2Fa"],"paths":null}"#,
    r#"{"route":"imgix","everything":false,"keys":["k"],"variables":[["a","b"]]}"#,
    "{\"sys\":{\"id\":\"abc\",\"type\":\"DeletedAsset\"}}\nx-contentful-timestamp, target_id",
    "{\"_id\":\"image-abc-10x20-jpg\"}\nt=1700000000000,v1=FpMYOq3qWd2VA3aRGQyk4cO2qrRjz3yvNUxW2GGJ31k",
    "{\"from_public_id\":\"a\",\"resources\":{\"b\":{\"public_id\":\"c\"}}}\n1700000000",
    "{\"saveEntityMessage\":{\"TargetId\":7,\"TargetIdentifier\":\"x\"}}\nBearer x",
    r#"{"Records":[{"eventName":"s3:ObjectCreated","s3":{"bucket":{"name":"b"},"object":{"key":"a+b%2F"}}}]}"#,
    r#"{"detail":{"bucket":{"name":"b"},"object":{"key":"é%ff"}}}"#,
];
const TOKENS: &str = r#"{ } [ ] , : " null true [] {} "" \u0000 \ud800 é % %2F %2e%2e %ff .. // ? # @ * \\
    ,"paths":["/"] ,"prefixes":[""] ,"soft":1 ,"resources":[] https://dam.test/base /_next/image?url= /_focalis/"#;
const HEADERS: &str = "x-contentful-signed-headers x-contentful-signature x-contentful-timestamp \
    sanity-webhook-signature x-cld-timestamp x-cld-signature x-purge-key authorization target_id";

fn site() -> Site {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, CONFIG).unwrap();
    let config = Config::load(&Flags { config: Some(file.path().into()), ..Flags::default() });
    let config = config.unwrap();
    let gates = Gates::new(&config.limits);
    Site::new(config, &gates).unwrap()
}

#[test]
fn purges() {
    let (site, seeds) = (site(), SEEDS.map(Vec::from).to_vec());
    let (shape, tokens) = (Shape::Text, words(TOKENS));
    Target { name: "purges", shape, seeds, tokens, rounds: 10_000, helper: None }.run(|bytes| {
        let mut lines = bytes.splitn(2, |byte| *byte == b'\n');
        let [body, header] = [(); 2].map(|()| lines.next().unwrap_or_default());
        let from_fleet = serde_json::from_slice::<Order>(body).is_ok();
        format!("{from_fleet} {} {}", webhook(body, header), purge(&site, body))
    });
}

/// Only a body without a selector purges everything, and the fleet reads an order as it was meant.
fn purge(site: &Site, bytes: &[u8]) -> String {
    let order = body::json::<Object<Conditions>>(bytes).and_then(|object| {
        object.map(|object| object.0).unwrap_or_default().into_order(site, None)
    });
    let order = match order {
        Ok(order) => order,
        Err(failure) => {
            assert_eq!(failure.status, 400);
            return failure.to_string();
        }
    };
    if order.everything
        && let Some(fields) = body::json::<Value>(bytes).unwrap()
    {
        assert!(fields.as_object().unwrap().keys().all(|name| name == "soft"));
    }
    assert!(order.paths.iter().chain(&order.prefixes).all(|path| path.starts_with('/')));
    let stored = serde_json::to_vec(&order).unwrap();
    assert_eq!(serde_json::from_slice::<Order>(&stored).unwrap(), order);
    [order.keys, order.paths, order.prefixes].map(|list| "+".repeat(list.len().min(6))).join(" ")
}

/// No mutation passes for a vendor's signature.
fn webhook(bytes: &[u8], header: &[u8]) -> String {
    let request = HEADERS
        .split_whitespace()
        .fold(http::Request::post("/hook?a=1"), |request, name| request.header(name, header));
    let Ok(request) = request.body(()) else { return String::new() };
    let (request, secret) = (request.into_parts().0, Secret::new("a secret that is never sent"));
    let verdicts = [
        contentful::verify(&secret, &request, bytes),
        sanity::verify(&secret, &request, bytes),
        cloudinary::verify(&secret, &request, bytes),
        content_hub::verify(&secret, &request),
        s3::verify(&secret, &request),
    ];
    assert!(verdicts.iter().all(Option::is_none));
    let event: Value = body::json(bytes).ok().flatten().unwrap_or_default();
    let keys = [
        contentful::keys(&event),
        sanity::keys(&event),
        cloudinary::keys(&event),
        content_hub::keys(&event, &request),
        s3::keys(&event),
    ];
    keys.map(|keys| if keys.is_empty() { "-" } else { "+" }).concat()
}
