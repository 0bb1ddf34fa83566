//! The Focalis edge: routes, delivery, purging, webhooks, the studio and the fleet.
//!
//! Load a [`Config`] from [`Flags`], bind a [`Server`], and run it.
//!
//! The modules follow a request's way, and each imports only from those before it: `observe`,
//! `wire`, `url`, `config`, `store`, `work`, `delivery`, `purge`, `studio`, `edge`.

mod config;
mod delivery;
mod edge;
mod observe;
mod purge;
mod store;
mod studio;
mod url;
mod wire;
mod work;

pub use config::{
    Config, ConfigError, Flags, LogFormat, parse_address, parse_avif_encoder, parse_duration,
    parse_size,
};
pub use delivery::explain::*;
pub use delivery::local::{RenderError, render_bytes};
pub use edge::samples::write_samples;
pub use edge::server::{Reloader, Server, Stop};
pub use focalis_core::AvifEncoder;
pub use wire::secret::generate_key;
