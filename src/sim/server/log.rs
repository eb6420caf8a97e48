//! What an Xray core prints: its latest lines, and those to come.

use std::collections::VecDeque;

use tokio::sync::broadcast;

const REPLAYED: usize = 100;

/// Dropping it ends every socket that follows it.
pub struct Log {
    recent: VecDeque<String>,
    fresh: broadcast::Sender<String>,
}

impl Default for Log {
    fn default() -> Self {
        Self {
            recent: VecDeque::new(),
            fresh: broadcast::Sender::new(REPLAYED),
        }
    }
}

impl Log {
    pub fn print(&mut self, line: &str) {
        if self.recent.len() == REPLAYED {
            self.recent.pop_front();
        }

        self.recent.push_back(line.to_owned());

        // Fails only when nobody follows.
        let _ = self.fresh.send(line.to_owned());
    }

    /// Gives the latest lines, and a receiver for those to come.
    pub fn follow(&self) -> (Vec<String>, broadcast::Receiver<String>) {
        let recent = self.recent.iter().cloned().collect();
        (recent, self.fresh.subscribe())
    }
}
