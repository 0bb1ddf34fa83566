//! The cookies that the redirects of one fetch set. Each goes back to the host that set it only.

use http::header::{COOKIE, HeaderMap, HeaderValue, SET_COOKIE};
use url::Url;

#[derive(Default)]
pub(super) struct Cookies(Vec<Cookie>);

struct Cookie {
    site: (String, Option<u16>),
    name: String,
    value: String,
}

/// A default port is left out, so a cookie follows a redirect from HTTP to HTTPS.
fn site(url: &Url) -> (String, Option<u16>) {
    (url.host_str().unwrap_or_default().into(), url.port())
}

impl Cookies {
    pub(super) fn note(&mut self, url: &Url, answer: &HeaderMap) {
        for line in answer.get_all(SET_COOKIE).iter().filter_map(|line| line.to_str().ok()) {
            let Some((name, value)) = line.split(';').next().and_then(|pair| pair.split_once('='))
            else {
                continue;
            };
            let cookie =
                Cookie { site: site(url), name: name.trim().into(), value: value.trim().into() };
            self.0.retain(|older| (&older.site, &older.name) != (&cookie.site, &cookie.name));
            self.0.push(cookie);
        }
    }

    /// Keeps a cookie that the origin's settings give.
    pub(super) fn add_to(&self, request: &mut HeaderMap, url: &Url) {
        let own = self.0.iter().filter(|cookie| cookie.site == site(url));
        let mut pairs: Vec<_> =
            own.map(|cookie| format!("{}={}", cookie.name, cookie.value)).collect();
        if pairs.is_empty() {
            return;
        }
        pairs.extend(request.get(COOKIE).and_then(|line| line.to_str().ok()).map(Into::into));
        if let Ok(mut line) = HeaderValue::try_from(pairs.join("; ")) {
            line.set_sensitive(true);
            request.insert(COOKIE, line);
        }
    }
}
