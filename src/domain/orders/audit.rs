//! Compares every order with its hold and its subscriber.

use sqlx::PgConnection;

use crate::base::error::Result;

/// Returns a sentence for each difference that it finds.
pub async fn audit(db: &mut PgConnection) -> Result<Vec<String>> {
    let differences = sqlx::query_scalar!(
        r#"
        SELECT format(
                   'order %s is %s for %s and %s bytes, but its hold is %s for %s and %s bytes',
                   coalesce(o.id, h.id), coalesce(o.state, 'missing'), o.amount, o.quota,
                   coalesce(h.state, 'missing'), h.money, h.bytes
               ) AS "text!"
        FROM orders o
        FULL JOIN holds h ON h.id = o.id
        WHERE h.state IS DISTINCT FROM CASE o.state
                  WHEN 'pending' THEN 'open'
                  WHEN 'done' THEN 'posted'
                  WHEN 'failed' THEN 'voided'
              END
           OR h.money <> o.amount
           OR h.bytes <> o.quota

        UNION ALL
        SELECT format('order %s is held against another reseller''s accounts', o.id)
        FROM orders o
        JOIN holds h ON h.id = o.id
        JOIN accounts w ON w.id = h.wallet_id
        JOIN accounts q ON q.id = h.quota_id
        WHERE w.reseller_id IS DISTINCT FROM o.reseller_id
           OR q.reseller_id IS DISTINCT FROM o.reseller_id

        UNION ALL
        SELECT format(
                   'order %s refunded %s, but its transfers give back %s',
                   o.id, o.refund, coalesce(r.money, 0)
               )
        FROM orders o
        LEFT JOIN (
            SELECT split_part(t.key, ':', 3)::uuid AS cause, sum(e.change) AS money
            FROM transfers t
            JOIN entries e ON e.transfer_id = t.id
            WHERE t.kind = 'refund' AND e.asset = 'money' AND e.side = 'credit'
            GROUP BY 1
        ) r ON r.cause = o.id
        WHERE o.refund <> coalesce(r.money, 0)

        UNION ALL
        SELECT format(
                   'order %s gave %s, but the ledger records a gift of %s',
                   o.id, given, coalesce(g.amount, 0)
               )
        FROM orders o
        LEFT JOIN (
            SELECT t.hold_id, sum(e.amount) AS amount
            FROM transfers t
            JOIN entries e ON e.transfer_id = t.id
            WHERE t.kind = 'gift' AND e.side = 'credit'
            GROUP BY 1
        ) g ON g.hold_id = o.id,
        LATERAL (
            SELECT CASE WHEN o.state = 'done' AND o.details @> '{"gift": true}'
                        THEN (o.goods ->> 'data_limit')::numeric + (o.goods ->> 'days')::numeric
                        ELSE 0
                   END AS given
        ) goods
        WHERE given IS DISTINCT FROM coalesce(g.amount, 0)

        UNION ALL
        SELECT format('subscriber %s (%s) was paid for by %s orders', s.id, s.username, count(o.id))
        FROM subscribers s
        LEFT JOIN orders o
            ON o.subscriber_id = s.id AND o.kind IN ('create', 'adopt') AND o.state = 'done'
           AND o.server_id = s.server_id AND o.username = s.username
        GROUP BY s.id
        HAVING count(o.id) <> 1
        "#
    );
    Ok(differences.fetch_all(db).await?)
}
