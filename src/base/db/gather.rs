//! One query for the rows that many callers ask for at once.
//!
//! It is no cache: a caller's row comes from a query that began after they asked.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::sync::{Semaphore, oneshot};

/// This is more than one, so that a connection that hangs does not stop every caller.
const QUERIES_AT_ONCE: usize = 2;

type Waiting<K, V> = Vec<(K, oneshot::Sender<Option<V>>)>;

pub struct Gather<K, V> {
    waiting: Mutex<Waiting<K, V>>,
    permits: Semaphore,
}

impl<K, V> Default for Gather<K, V> {
    fn default() -> Self {
        Self {
            waiting: Mutex::default(),
            permits: Semaphore::new(QUERIES_AT_ONCE),
        }
    }
}

impl<K: Copy + Eq + Hash, V: Clone> Gather<K, V> {
    /// The caller who gets a permit runs its `read` for everyone who is waiting, so every caller
    /// must pass the same function.
    pub async fn get<E, F>(&self, key: K, read: impl Fn(Vec<K>) -> F) -> Result<Option<V>, E>
    where
        F: Future<Output = Result<HashMap<K, V>, E>>,
    {
        let (sender, mut receiver) = oneshot::channel();
        self.waiting().push((key, sender));

        let answer = tokio::select! {
            biased;
            answer = &mut receiver => answer,
            permit = self.permits.acquire() => {
                self.read_for_all(&read).await?;
                drop(permit);
                receiver.await
            }
        };

        match answer {
            Ok(row) => Ok(row),
            // The caller who read for this one failed or went away.
            Err(_) => Ok(read(vec![key]).await?.remove(&key)),
        }
    }

    async fn read_for_all<E, F>(&self, read: &impl Fn(Vec<K>) -> F) -> Result<(), E>
    where
        F: Future<Output = Result<HashMap<K, V>, E>>,
    {
        let waiting = std::mem::take(&mut *self.waiting());
        if waiting.is_empty() {
            return Ok(());
        }

        let keys = waiting.iter().map(|(key, _)| *key).collect();
        let rows = read(keys).await?;
        for (key, sender) in waiting {
            let _ = sender.send(rows.get(&key).cloned());
        }

        Ok(())
    }

    fn waiting(&self) -> MutexGuard<'_, Waiting<K, V>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use futures_util::FutureExt;

    use super::*;

    type Query = (Vec<u8>, Option<oneshot::Sender<()>>);

    /// Queries that end when they are told to. Each row is the number of its query, and there is no
    /// row 0.
    #[derive(Default)]
    struct Queries(RefCell<Vec<Query>>);

    impl Queries {
        async fn read(&self, keys: Vec<u8>) -> Result<HashMap<u8, usize>, &'static str> {
            let (end, ended) = oneshot::channel();
            let nth = self.0.borrow().len();
            self.0.borrow_mut().push((keys.clone(), Some(end)));
            ended.await.map_err(|_| "failed")?;

            Ok(keys
                .into_iter()
                .filter(|&key| key != 0)
                .map(|key| (key, nth))
                .collect())
        }

        fn take(&self, nth: usize) -> oneshot::Sender<()> {
            self.0.borrow_mut()[nth].1.take().unwrap()
        }

        fn asked(&self) -> Vec<Vec<u8>> {
            self.0
                .borrow()
                .iter()
                .map(|(keys, _)| keys.clone())
                .collect()
        }
    }

    #[test]
    fn those_who_wait_share_the_next_query_and_never_one_that_has_begun() {
        let gather = Gather::default();
        let queries = Queries::default();
        let mut callers =
            [1, 2, 1, 0, 1].map(|key| Box::pin(gather.get(key, |keys| queries.read(keys))));
        assert!(
            callers
                .iter_mut()
                .all(|caller| caller.now_or_never().is_none())
        );

        queries.take(0).send(()).unwrap();
        assert_eq!((&mut callers[0]).now_or_never(), Some(Ok(Some(0))));
        assert!((&mut callers[2]).now_or_never().is_none());
        queries.take(2).send(()).unwrap();

        let answers: Vec<_> = callers[2..]
            .iter_mut()
            .map(|caller| caller.now_or_never())
            .collect();
        assert_eq!(
            answers,
            [Some(Ok(Some(2))), Some(Ok(None)), Some(Ok(Some(2)))]
        );

        assert_eq!(queries.asked(), [vec![1], vec![2], vec![1, 0, 1]]);
    }

    #[test]
    fn a_caller_whose_reader_failed_or_left_reads_alone() {
        for leaves in [false, true] {
            let gather = Gather::default();
            let queries = Queries::default();
            let mut callers =
                [1, 2, 3, 4].map(|key| Box::pin(gather.get(key, |keys| queries.read(keys))));
            assert!(
                callers
                    .iter_mut()
                    .all(|caller| caller.now_or_never().is_none())
            );

            let [first, _second, mut reader, mut last] = callers;
            drop(first);
            assert!((&mut reader).now_or_never().is_none());

            if !leaves {
                drop(queries.take(2));
                assert_eq!((&mut reader).now_or_never(), Some(Err("failed")));
            }

            drop(reader);
            assert!((&mut last).now_or_never().is_none());
            queries.take(3).send(()).unwrap();

            assert_eq!(last.now_or_never(), Some(Ok(Some(3))));
            assert_eq!(queries.asked()[2..], [vec![3, 4], vec![4]]);
        }
    }
}
