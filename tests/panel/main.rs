//! Komaki from the outside: real HTTP, real PostgreSQL, a real browser, and the simulator.

mod harness;

mod access;
mod adoption;
mod api;
mod batches;
mod bots;
mod browser;
mod catalog;
mod changing;
mod chaos;
mod clients;
mod commands;
mod converting;
mod deleting;
mod drift;
mod exports;
mod faults;
mod kills;
mod late_writes;
mod ledger;
mod links;
mod live;
mod metering;
mod nodes;
mod pages;
mod payments;
mod polling;
mod renewing;
mod selling;
mod servers;
mod simulator;
mod telegram;
mod texts;
mod webhooks;
