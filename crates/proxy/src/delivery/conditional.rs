//! Whether a client already has the answer.

use std::time::SystemTime;

use focalis_core::{Focal, Format};
use http::HeaderValue;
use http::header::{IF_MODIFIED_SINCE, IF_NONE_MATCH};

use super::Delivery;
use super::marks::Marks;
use super::visit::Visit;

impl Delivery<'_> {
    /// The source's own time, unless the answer can change without it: with a stored focal point,
    /// the config, a mark, or the arrival of the file that it stands in for.
    pub(super) fn last_modified<'v>(
        &self,
        visit: &'v Visit<'_>,
        marks: &Marks<'_>,
    ) -> Option<&'v (SystemTime, HeaderValue)> {
        let (transform, route) = (&self.asked.transform, &self.target.route.config);
        let uses_point = transform.focal == Focal::Asset || transform.format == Format::Json;
        let uses_config = self.asked.uses_preset || route.keep_copyright || route.wide_gamut;
        let is_plain =
            !uses_point && !uses_config && marks.is_empty() && visit.address.place.is_first();
        visit.record.version().meta.last_modified.as_ref().filter(|_| is_plain)
    }

    /// The weak comparison of `If-None-Match`, and only without that the date.
    pub(super) fn client_has(&self, etag: &HeaderValue, last_modified: Option<SystemTime>) -> bool {
        if !self.headers.contains_key(IF_NONE_MATCH) {
            let since = self.headers.get(IF_MODIFIED_SINCE).and_then(|date| date.to_str().ok());
            let since = since.and_then(|date| httpdate::parse_http_date(date).ok());
            return last_modified.zip(since).is_some_and(|(modified, since)| modified <= since);
        }
        let lines = self.headers.get_all(IF_NONE_MATCH);
        let mut tags = lines.iter().flat_map(|line| line.as_bytes().split(|&byte| byte == b','));
        tags.any(|tag| {
            tag.trim_ascii() == b"*" || opaque(tag.trim_ascii()) == opaque(etag.as_bytes())
        })
    }
}

fn opaque(tag: &[u8]) -> &[u8] {
    tag.strip_prefix(b"W/").unwrap_or(tag)
}
