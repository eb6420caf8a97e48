//! Recomputes from the entries all that the ledger stores, trusting none of its triggers.

use sqlx::PgConnection;

use crate::base::error::Result;

/// Returns a sentence for each difference that it finds.
pub async fn audit(db: &mut PgConnection) -> Result<Vec<String>> {
    let differences = sqlx::query_scalar!(
        r#"SELECT format('transfer %s sums to %s in %s',
                         e.transfer_id, sum(e.change), coalesce(a.asset, 'no account')) AS "text!"
           FROM entries e
           LEFT JOIN accounts a ON a.id = e.account_id
           GROUP BY e.transfer_id, a.asset
           HAVING sum(e.change) <> 0 OR a.asset IS NULL

           UNION ALL
           SELECT format('transfer %s has %s entries', t.id, count(e.id))
           FROM transfers t
           LEFT JOIN entries e ON e.transfer_id = t.id
           WHERE t.kind <> 'sale'
           GROUP BY t.id
           HAVING count(e.id) <> 2
              AND (count(e.id) <> 4 OR t.kind NOT IN ('refund', 'usage', 'hidden_usage'))

           UNION ALL
           SELECT format('the %s of reseller %s has a balance of %s, but its entries sum to %s',
                         a.name, a.reseller_id, a.balance, coalesce(e.total, 0))
           FROM accounts a
           LEFT JOIN (
               SELECT account_id, sum(change) AS total FROM entries GROUP BY account_id
           ) e ON e.account_id = a.id
           WHERE a.balance <> coalesce(e.total, 0)

           UNION ALL
           SELECT format('entry %s shows a running balance of %s, but it is %s',
                         min(id),
                         (array_agg(balance_after ORDER BY id))[1],
                         (array_agg(running ORDER BY id))[1])
           FROM (
               SELECT e.id, e.account_id, e.balance_after,
                      sum(e.change) OVER (PARTITION BY e.account_id ORDER BY e.id) AS running
               FROM entries e
               JOIN accounts a ON a.id = e.account_id
               WHERE a.balance IS NOT NULL
           ) e
           WHERE balance_after IS DISTINCT FROM running
           GROUP BY account_id

           UNION ALL
           SELECT format('the %s of reseller %s has %s held, but its open holds sum to %s',
                         a.name, a.reseller_id, a.held, coalesce(h.total, 0))
           FROM accounts a
           LEFT JOIN (
               SELECT leg.account, sum(leg.amount) AS total
               FROM holds,
                    LATERAL (VALUES (wallet_id, money), (quota_id, bytes)) AS leg (account, amount)
               WHERE state = 'open'
               GROUP BY leg.account
           ) h ON h.account = a.id
           WHERE a.held <> coalesce(h.total, 0)

           UNION ALL
           SELECT format(
               'hold %s is %s for %s and %s bytes, but %s transfers charge %s and %s bytes',
               id, state, money, bytes, transfers, charged, allocated
           )
           FROM (
               SELECT h.id, h.state, h.money, h.bytes, count(DISTINCT t.id) AS transfers,
                      coalesce(-sum(e.change) FILTER (WHERE e.account_id = h.wallet_id), 0)
                          AS charged,
                      coalesce(-sum(e.change) FILTER (WHERE e.account_id = h.quota_id), 0)
                          AS allocated
               FROM holds h
               LEFT JOIN transfers t ON t.hold_id = h.id
               LEFT JOIN entries e ON e.transfer_id = t.id
               GROUP BY h.id
           ) h
           WHERE CASE state
               WHEN 'posted' THEN transfers <> 1 OR charged <> money OR allocated <> bytes
               ELSE transfers <> 0
           END

           UNION ALL
           SELECT DISTINCT format('hold %s has been refunded more than it charged', h.id)
           FROM holds h
           JOIN transfers t ON t.refunds = h.id
           JOIN entries e ON e.transfer_id = t.id AND e.side = 'credit'
           GROUP BY h.id, e.account_id
           HAVING h.state <> 'posted' OR sum(e.change) > CASE e.account_id
               WHEN h.wallet_id THEN h.money
               WHEN h.quota_id THEN h.bytes
               ELSE 0
           END

           UNION ALL
           SELECT DISTINCT format('transfer %s does not undo transfer %s', t.id, t.reverses)
           FROM transfers t
           JOIN entries e ON e.transfer_id IN (t.id, t.reverses)
           WHERE t.reverses IS NOT NULL
           GROUP BY t.id, e.account_id
           HAVING sum(e.change) <> 0"#
    );
    Ok(differences.fetch_all(db).await?)
}
