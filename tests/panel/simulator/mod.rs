//! The simulator against what a real Marzban did, and its own switches.

mod faults;
mod jobs;
mod mask;
mod profiles;
mod quirks;
mod replay;
mod scene;
mod webhooks;
