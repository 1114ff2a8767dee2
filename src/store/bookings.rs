//! Live jobs that share machines.

use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::{Micros, Store, StoreResult, read, write_in};

impl Store {
    /// The newest other jobs of `cluster` that have a machine of `job` and are live after `time`.
    pub(crate) async fn jobs_sharing_machines(
        &self,
        job: Uuid,
        cluster: &str,
        time: Micros,
        limit: i64,
    ) -> StoreResult<Vec<Uuid>> {
        let own = self.strings_of("(SELECT machines FROM instances WHERE job_id = $1)");
        let other = self.strings_of("i.machines");
        let query = format!(
            "SELECT j.id FROM jobs j JOIN instances i ON i.job_id = j.id \
             WHERE j.id IN (SELECT id FROM jobs WHERE live_until > $3 AND cluster = $2 AND NOT retired) \
                AND j.id <> $1 AND EXISTS (SELECT 1 FROM {other} AS names WHERE value IN {own}) \
             ORDER BY j.id DESC LIMIT $4"
        );
        read!(self, pool => {
            let query = sqlx::query_scalar(AssertSqlSafe(query.as_str())).bind(job).bind(cluster);
            query.bind(time).bind(limit).fetch_all(pool)
        })
    }

    /// Gives each of two jobs its warning of the other.
    pub(crate) async fn set_booking_warnings(
        &self,
        mut warnings: [(Uuid, String); 2],
    ) -> StoreResult<()> {
        const UPDATE: &str = "\
            UPDATE jobs SET booking_warning = $2, booked_with = $3, version = version + 1 \
            WHERE id = $1";
        // Two jobs that find each other then lock their rows in one order.
        warnings.sort_unstable();
        write_in!(self, connection => {
            for ((job, warning), (other, _)) in warnings.iter().zip(warnings.iter().rev()) {
                let update = sqlx::query(UPDATE).bind(job).bind(warning).bind(other);
                update.execute(&mut *connection).await?;
            }
        })
    }
}
