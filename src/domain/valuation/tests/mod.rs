//! Random histories of one subscriber, judged by a model that knows nothing of lots.
//!
//! `shop` carries requests out and keeps the model's accounts. `properties` says what must hold.

mod examples;
mod properties;
mod shop;
