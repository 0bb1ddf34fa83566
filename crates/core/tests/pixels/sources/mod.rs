//! Sources with readers of their own.

#[cfg(feature = "heic")]
mod heic;
#[cfg(feature = "heic")]
mod heif_file;
mod pages;
mod pdf;
mod pdf_file;
mod pdf_hostile;
mod peers;
mod screenshots;
mod webp;
