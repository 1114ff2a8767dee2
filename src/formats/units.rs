//! Units of time, and their names.

use std::fmt;
use std::sync::LazyLock;

use clap::ValueEnum;
use rustc_hash::FxHashMap;
use serde::Deserialize;
use utoipa::ToSchema;

use super::words::key;

/// A unit of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "lowercase")]
#[schema(as = FileTimeUnit)]
pub(crate) enum TimeUnit {
    // From the finest to the coarsest. Files may use the skipped ones, but no option names them.
    #[serde(skip)]
    #[value(skip)]
    Nanoseconds,
    #[serde(skip)]
    #[value(skip)]
    Microseconds,
    Milliseconds,
    Seconds,
    Minutes,
    Hours,
    Days,
    #[serde(skip)]
    #[value(skip)]
    Weeks,
    #[serde(skip)]
    #[value(skip)]
    Months,
    #[serde(skip)]
    #[value(skip)]
    Years,
}

/// Each unit's names; the first is the one that messages use.
const NAMES: [(TimeUnit, &str); 10] = [
    (TimeUnit::Nanoseconds, "nanoseconds nanosecond nanos ns"),
    (TimeUnit::Microseconds, "microseconds microsecond micros µs us"),
    (
        TimeUnit::Milliseconds,
        "milliseconds millisecond millis msec ms millisekunden мс 毫秒 ミリ秒",
    ),
    (
        TimeUnit::Seconds,
        "seconds second secs sec s sek sekunde sekunden seconde secondes seconden seg segundo \
         segundos secondo secondi sekund sekundy sekunder с сек секунд секунды 秒",
    ),
    (
        TimeUnit::Minutes,
        "minutes minute mins min m mn minuten minuto minutos minuti minuut minut minuty minuta \
         minuter minutter dk dakika м мин минут минуты минута хв 分 分钟 分鐘 分間",
    ),
    (
        TimeUnit::Hours,
        "hours hour hrs hr h std stunde stunden heure heures hora horas ora ore uur uren godz \
         godzin godziny godzina hod hodin timmar timer tuntia saat ч час часа часов часы 小时 小時 \
         時間",
    ),
    (
        TimeUnit::Days,
        "days day d dy tag tage tagen jour jours j día días giorno giorni gg dag dagen dagar dage \
         dager dzień dni dny päivää gün д дн день дня дней дни днів 天 日 日間",
    ),
    (
        TimeUnit::Weeks,
        "weeks week wks wk w woche wochen semaine semaines semana semanas settimana settimane \
         weken tydzień tygodnie veckor нед неделя недели недель 周 週 週間",
    ),
    (
        TimeUnit::Months,
        "months month mons mon mo monat monate mois mes meses mese mesi maanden мес 个月 ヶ月",
    ),
    (TimeUnit::Years, "years year yrs yr jahre ans años anni лет"),
];

impl TimeUnit {
    pub(super) fn named(name: &str) -> Option<Self> {
        static UNITS: LazyLock<FxHashMap<String, TimeUnit>> = LazyLock::new(|| {
            let of_unit = |(unit, names): (TimeUnit, &'static str)| {
                names.split(' ').map(move |name| (key(name), unit))
            };
            NAMES.into_iter().flat_map(of_unit).collect()
        });
        UNITS.get(&key(name)).copied()
    }

    pub(crate) fn name(self) -> &'static str {
        NAMES[self as usize].1.split(' ').next().unwrap_or_default()
    }

    /// `None` for a unit whose length varies.
    fn nanoseconds(self) -> Option<f64> {
        Some(match self {
            Self::Nanoseconds => 1.0,
            Self::Microseconds => 1e3,
            Self::Milliseconds => 1e6,
            Self::Seconds => 1e9,
            Self::Minutes => 60e9,
            Self::Hours => 3_600e9,
            Self::Days => 86_400e9,
            Self::Weeks => 604_800e9,
            Self::Months | Self::Years => return None,
        })
    }

    /// `value` of this unit, in `target`.
    pub(super) fn convert(self, value: f64, target: Self) -> Result<f64, String> {
        if self == target {
            return Ok(value);
        }
        let (own, other) = self.nanoseconds().zip(target.nanoseconds()).ok_or_else(|| {
            format!(
                "{} vary in length, and cannot be converted to {}",
                self.max(target),
                self.min(target)
            )
        })?;
        // The greater length is a whole multiple of the lesser, so that the factor is exact.
        let converted = if own > other { value * (own / other) } else { value / (other / own) };
        Ok(without_noise(converted))
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// Cut to the 15 digits that a spreadsheet shows; what arithmetic leaves beyond them is noise.
pub(super) fn without_noise(number: f64) -> f64 {
    if number.fract() == 0.0 { number } else { format!("{number:.14e}").parse().unwrap_or(number) }
}
