//! Compares every order with its hold and its subscriber.

use sqlx::PgConnection;

use crate::error::Result;

/// A sentence for each difference.
pub async fn audit(db: &mut PgConnection) -> Result<Vec<String>> {
    let differences = sqlx::query_scalar!(
        r#"
        SELECT format('order %s is %s for %s and %s bytes, but its hold is %s for %s and %s bytes', coalesce(o.id, h.id),
                      coalesce(o.state, 'missing'), o.amount, o.goods ->> 'data_limit', coalesce(h.state, 'missing'), h.money, h.bytes) AS "text!"
        FROM orders o FULL JOIN holds h ON h.id = o.id
        WHERE h.state IS DISTINCT FROM CASE o.state WHEN 'pending' THEN 'open' WHEN 'done' THEN 'posted' WHEN 'failed' THEN 'voided' END
           OR h.money <> o.amount OR h.bytes <> coalesce((o.goods ->> 'data_limit')::numeric, 0)

        UNION ALL
        SELECT format('order %s is held against another reseller''s accounts', o.id)
        FROM orders o JOIN holds h ON h.id = o.id JOIN accounts w ON w.id = h.wallet_id JOIN accounts q ON q.id = h.quota_id
        WHERE w.reseller_id IS DISTINCT FROM o.reseller_id OR q.reseller_id IS DISTINCT FROM o.reseller_id

        UNION ALL
        SELECT format('subscriber %s (%s) was paid for by %s orders', s.id, s.username, count(o.id))
        FROM subscribers s LEFT JOIN orders o
          ON o.subscriber_id = s.id AND o.kind = 'create' AND o.state = 'done' AND o.server_id = s.server_id AND o.username = s.username
        GROUP BY s.id HAVING count(o.id) <> 1
        "#
    );
    Ok(differences.fetch_all(db).await?)
}
