//! The keys that webhooks select a source by, with nothing to set up.

use focalis_origin::SourcePath;
use percent_encoding::percent_decode_str;

use crate::config::Location;

/// The keys that a source has by its place alone, for senders that name files and not keys.
pub(crate) fn implied_keys(location: &Location, source: &SourcePath) -> Vec<String> {
    let mut keys = object_keys(location, source);
    keys.extend(sanity_asset_id(source.as_str()));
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

/// At Sanity, the file `<hash>-<W>x<H>.<ext>` is the asset `image-<hash>-<W>x<H>-<ext>`.
fn sanity_asset_id(path: &str) -> Option<String> {
    let (stem, extension) = path.rsplit('/').next()?.rsplit_once('.')?;
    let (hash, size) = stem.split_once('-')?;
    let (width, height) = size.split_once('x')?;
    let is_asset = hash.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && width.parse::<u32>().and(height.parse::<u32>()).is_ok();
    is_asset.then(|| format!("image-{stem}-{extension}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sanity_file_has_the_key_of_its_asset() {
        assert_eq!(
            sanity_asset_id("/images/p/d/abc-10x20.jpg").as_deref(),
            Some("image-abc-10x20-jpg")
        );
        assert_eq!(sanity_asset_id("/summer-box.jpg"), None);
    }
}
