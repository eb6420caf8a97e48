//! Komaki from the outside: real HTTP, real PostgreSQL, a real browser, and the simulator.

mod harness;

mod access;
mod api;
mod browser;
mod catalog;
mod commands;
mod faults;
mod kills;
mod ledger;
mod live;
mod pages;
mod selling;
mod servers;
mod simulator;
mod texts;
mod webhooks;
