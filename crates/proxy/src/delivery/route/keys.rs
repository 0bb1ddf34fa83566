//! The keys that webhooks select a source by, with nothing to set up.

use focalis_origin::SourcePath;
use percent_encoding::percent_decode_str;

use crate::config::Location;
use crate::url::dialect::{Dialect, asset_path, contentful_key, public_id, sanity_asset_id};

/// The keys that a source has by its place alone, for senders that name files and not keys.
pub(crate) fn implied_keys(location: &Location, source: &SourcePath) -> Vec<String> {
    let mut keys = object_keys(location, source);
    let base = if let Location::Http(base) = location { base.path() } else { "" };
    let base = percent_decode_str(base.trim_end_matches('/')).decode_utf8_lossy();
    keys.extend(dam_keys(&format!("{base}{source}")));
    keys
}

/// An S3 origin knows its bucket. Any other may be a bucket behind a web address or a mount, so
/// there an event is matched by the path alone.
fn object_keys(location: &Location, source: &SourcePath) -> Vec<String> {
    match location {
        Location::S3 { bucket, prefix } if prefix.is_empty() => {
            vec![format!("s3://{bucket}{source}")]
        }
        Location::S3 { bucket, prefix } => vec![format!("s3://{bucket}/{prefix}{source}")],
        Location::Http(base) => {
            vec![format!(
                "object:{}{source}",
                percent_decode_str(base.path().trim_end_matches('/')).decode_utf8_lossy()
            )]
        }
        Location::Directory(_) => vec![format!("object:{source}")],
    }
}

/// The key that a dialect's service knows a picture by. `path` is its public path.
pub(super) fn dialect_key(dialect: Dialect, path: &str) -> Option<String> {
    match dialect {
        Dialect::Cloudinary => Some(public_id(path.trim_start_matches('/')).into()),
        Dialect::Contentful => contentful_key(path),
        _ => None,
    }
}

/// The keys of a path that only one DAM would have, whatever the route's dialect.
fn dam_keys(path: &str) -> impl Iterator<Item = String> {
    let is_token = |it: &str| it.len() == 32 && it.bytes().all(|byte| byte.is_ascii_hexdigit());
    let cloudinary = path.split_once("/image/upload/").map(|(_, below)| asset_path(below));
    let keys = [
        sanity_asset_id(path),
        cloudinary.map(|asset| public_id(&asset).into()),
        path.rsplit('/').nth(1).filter(|token| is_token(token)).and_then(|_| contentful_key(path)),
    ];
    keys.into_iter().flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dams_file_has_the_key_of_its_asset() {
        for (path, key) in [
            ("/images/p/d/abc-10x20.jpg", "image-abc-10x20-jpg"),
            ("/images/p/d/abc-10x20.jpg/red-shoe.png", "image-abc-10x20-jpg"),
            ("/demo/image/upload/v17/shoes/red.jpg", "shoes/red"),
            ("/image/upload/c_fill,w_9/my_shoes/red.v2", "my_shoes/red.v2"),
            ("/space/hero/0123456789abcdef0123456789abcdef/red.jpg", "Asset:hero"),
            ("/summer-box.jpg", ""),
            ("/v17/shoes/summer/red.jpg", ""),
        ] {
            assert_eq!(dam_keys(path).collect::<String>(), key, "{path}");
        }
    }
}
