//! The Focalis edge: routes, delivery, purging, webhooks, the studio and the fleet.
//!
//! Load a [`Config`] from [`Flags`], bind a [`Server`], and run it.

mod accept;
mod access_log;
mod body;
mod config;
mod delivery;
mod dialect;
mod edge;
mod failure;
mod fleet;
mod held;
mod hooks;
mod local;
mod metrics;
mod purge;
mod query;
mod render;
mod repeat;
mod reply;
mod route;
mod samples;
mod secret;
mod server;
mod service;
mod signing;
mod site;
mod studio;

pub use config::{
    Config, ConfigError, Flags, LogFormat, parse_address, parse_avif_encoder, parse_duration,
    parse_size,
};
pub use focalis_core::AvifEncoder;
pub use local::{RenderError, render_bytes};
pub use samples::write_samples;
pub use secret::generate_key;
pub use server::{Reloader, Server, Stop};
