//! HTTP itself: listening, connections, bodies, replies and failures. It knows no pictures.

mod activity;
pub(crate) mod body;
pub(crate) mod connection;
pub(crate) mod failure;
pub(crate) mod listener;
mod newcomers;
pub(crate) mod reply;
pub(crate) mod secret;
pub(crate) mod sending;
pub(crate) mod tls;
