//! The server, its page and the state file, tested through the `gradus` command on loopback.
#![cfg(unix)]

mod api;
mod browser;
mod clients;
mod events;
mod http;
mod kills;
mod locks;
mod manual;
mod refusals;
mod running;
mod safety;
mod state;
mod tuning;
mod webdriver;
