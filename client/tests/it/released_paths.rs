//! The released API that the client re-exports from other crates, where cargo-semver-checks cannot follow it.
//! `scripts/check-api` leaves these paths to this file. Most of it only has to compile.

/// Compiles only if the type has all the traits in the brackets, and the auto traits of plain data.
macro_rules! implements {
    ($name:ty: [$($bounds:tt)+]) => {
        implements!(@ $name: $($bounds)+ + std::panic::UnwindSafe + std::panic::RefUnwindSafe)
    };
    // An `io::Error` is not unwind safe.
    (@ $name:ty: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+ + std::fmt::Debug + Send + Sync + Unpin + 'static>() {}
        check::<$name>();
    }};
}

/// Compiles only if each field is public and of exactly that type.
macro_rules! fields {
    ($name:ty { $($field:ident: $kind:ty),+ $(,)? }) => {
        $(let _: fn(&mut $name) -> *mut $kind = |value| &raw mut value.$field;)+
    };
}

/// Checks that the variants exist, and that `as` gives 0, 1, 2… for them.
macro_rules! numbered {
    ($name:ident: $($variant:ident),+) => {
        for (number, variant) in [$($name::$variant),+].into_iter().enumerate() {
            assert_eq!(variant as usize, number, "{variant:?}");
        }
    };
}

mod places {
    use std::collections::BTreeMap;
    use std::error::Error as StdError;
    use std::fmt::Display;
    use std::hash::Hash;
    use std::str::FromStr;

    use geoclaim_client::places::{
        DateOrder, Error, Field, MAX_BYTES, MAX_PLACES, OptionKey, Options, Origin, Place, Places, PositionError,
        Problem, Problems, TimeError, parse_position, parse_time, read,
    };
    use geoclaim_client::{EpochRule, Presence, Terms, prover};

    #[test]
    fn functions_and_constants() {
        let _: fn(&[u8], &Options) -> Result<Places, Error> = read;
        let _: fn(Field) -> OptionKey = OptionKey::Column;
        let _: fn(&str) -> Result<prover::Position, PositionError> = parse_position;
        let _: fn(&str) -> Result<u64, TimeError> = parse_time;
        assert_eq!([MAX_BYTES, MAX_PLACES], [256_usize << 20, 500_000]);
    }

    #[test]
    fn structs() {
        fields!(Places { places: Vec<Place>, format: &'static str, notes: Vec<String>, skipped: Problems });
        fields!(Place { origin: Origin, radius: f64, terms: Terms });
        fields!(Problem { part: Option<String>, origin: Origin, message: String });
        fields!(Problems { first: Vec<Problem>, count: usize });
        fields!(Options {
            radius: Option<f64>,
            cap: Option<u32>,
            opens_at: Option<u64>,
            closes_at: Option<u64>,
            earth: prover::EarthModel,
            presence: Presence,
            epochs: EpochRule,
            encoding: Option<String>,
            sheet: Option<String>,
            columns: BTreeMap<Field, String>,
            date_order: Option<DateOrder>,
            timezone: Option<String>,
            skip_bad_rows: bool,
        });
    }

    #[test]
    fn enums() {
        numbered!(DateOrder: Dmy, Mdy, Ymd);
        numbered!(Field: Name, Latitude, Longitude, Position, Radius, Cap, Opens, Closes, Timezone);
        numbered!(TimeError: Unreadable, UnknownOrder, NoZone, UnknownZone, ClockChange, Serial, TooEarly);
        let _: [fn(usize) -> Origin; _] = [Origin::Row, Origin::Feature, Origin::Line];
        let _: [fn(String) -> Error; _] =
            [Error::TooLarge, Error::Unreadable, Error::Unclear, Error::BadOption, Error::NoPlaces];
        let _: fn(prover::Error) -> Error = Error::Radius;
        let _: fn(Origin) -> Error = Error::NoRadius;
        let _: fn(Problems) -> Error = Error::Rows;
        let _: fn(&'static str) -> PositionError = PositionError::Unreadable;
        let _: fn(prover::Error) -> PositionError = PositionError::OutOfRange;
    }

    #[test]
    fn traits() {
        implements!(Places: [Sized]);
        implements!(Place: [Clone + PartialEq]);
        implements!(Options: [Clone + Default]);
        implements!(Problem: [Clone + Eq + Display]);
        implements!(Problems: [Clone + Default + Eq + Display]);
        implements!(Origin: [Copy + Eq + Display]);
        implements!(Field: [Copy + Ord + Hash + Display]);
        implements!(DateOrder: [Copy + Eq + FromStr<Err = Error>]);
        implements!(TimeError: [Copy + Eq + StdError]);
        implements!(@ Error: StdError);
        implements!(@ PositionError: StdError + From<prover::Error>);
    }
}

mod track {
    use std::error::Error;
    use std::fmt::{Debug, Display};
    use std::io;

    use geoclaim_client::prover::Position;
    use geoclaim_client::track::{Fix, Fixes, ReadError, Reason, Score, Skipped, Track, Verdict, Withheld, score};
    use serde::Serialize;

    #[test]
    fn functions_and_methods() {
        let _: fn(&[Fix]) -> Score = score;
        let _: fn(u64, Position) -> Fix = Fix::new;
        let _: fn(&Fix) -> u64 = Fix::second;
        let _: fn(&mut Track, Fix) = Track::push;
        let _: fn(&Track) -> Score = Track::score;
        let _: fn(&Track, u64, u64) -> Result<Fix, Withheld> = Track::trusted_fix;
        let _: fn(&Reason) -> Verdict = Reason::verdict;
        let _: fn(&Reason) -> bool = Reason::trips;
        let _: fn(&Score) -> bool = Score::tripped;
    }

    #[test]
    fn fixes_take_any_reader() {
        type Step = Option<Result<Option<Fix>, ReadError>>;

        fn with_reader<R: io::Read>() {
            let _: fn(R) -> Result<Fixes<R>, ReadError> = Fixes::new;
            let _: fn(&Fixes<R>) -> Skipped = Fixes::skipped;
            let _: fn(&mut Fixes<R>) -> Step = Fixes::step;
            let _: fn(&mut Fixes<R>) -> Option<Result<Fix, ReadError>> = Iterator::next;
        }
        fn with_any_type<R>() {
            let _: fn(&Fixes<R>) -> &dyn Debug = |fixes| fixes;
        }
        with_reader::<&[u8]>();
        with_any_type::<()>();
    }

    #[test]
    fn structs() {
        fields!(Fix {
            time_ms: u64,
            position: Position,
            speed: Option<f64>,
            hdop: Option<f64>,
            accuracy: Option<f64>,
            simulated: bool,
        });
        fields!(Skipped { damaged: u64, no_fix: u64, undated: u64 });
        fields!(Score { verdict: Verdict, reasons: Vec<Reason> });
    }

    #[test]
    fn enums() {
        numbered!(Verdict: Proceed, StepUp, Deny);
        // Callers may match it without a wildcard.
        let (Verdict::Proceed | Verdict::StepUp | Verdict::Deny) = Verdict::Proceed;
        let _ = [
            Reason::ImpossibleSpeed { at: 0_u64, metres_per_second: 0_f64 },
            Reason::TimeBackwards { at: 0_u64, seconds: 0_f64 },
            Reason::Simulated { at: 0_u64 },
            Reason::Jump { at: 0_u64, metres: 0_f64, seconds: 0_f64 },
            Reason::ImplausibleAccuracy { at: 0_u64 },
            Reason::Frozen { at: 0_u64, seconds: 0_f64 },
            Reason::Coarse { metres: 0_f64 },
            Reason::TooFewFixes,
        ];
        let _ = [Withheld::NoFix, Withheld::Stale { age: 0_u64, limit: 0_u64 }, Withheld::InFuture { ahead: 0_u64 }];
        let _: fn(Score) -> Withheld = Withheld::Objection;
        let _: fn(io::Error) -> ReadError = ReadError::Io;
        let _: [fn(u64) -> ReadError; _] = [ReadError::TooLarge, ReadError::BrokenXml];
        let _: fn(u64, &'static str) -> ReadError = |point, field| ReadError::BadPoint { point, field };
    }

    #[test]
    fn traits() {
        implements!(Fix: [Copy + PartialEq]);
        implements!(Fixes<std::fs::File>: [Iterator]);
        implements!(Skipped: [Copy + Default + Eq + Serialize]);
        implements!(Track: [Clone + Default + FromIterator<Fix>]);
        implements!(Verdict: [Copy + Ord + Display + Serialize]);
        implements!(Reason: [Copy + PartialEq + Error + Serialize]);
        implements!(Score: [Clone + PartialEq + Display + Serialize]);
        implements!(Withheld: [Clone + PartialEq + Error]);
        implements!(@ ReadError: Error + From<io::Error>);
    }
}

/// cargo-semver-checks covers what is inside these crates, so it is enough that each path leads to the same item.
#[test]
fn the_reexports_of_whole_crates_and_of_their_types() {
    macro_rules! same {
        ($path:path, $source:path: $($name:ident),+) => {{
            use {$path as reexport, $source as source};
            $(let _: fn(reexport::$name) -> source::$name = |value| value;)+
        }};
    }
    same!(geoclaim_client::prover, geoclaim_prover: Circle, Circuit, EarthModel, Error, KeyOrigin, KeyWords, Keys);
    same!(geoclaim_client::prover, geoclaim_prover: Position, Proof, ProvingKey, Scalar, Statement, VerifyingKey);
    same!(geoclaim_client::contracts, geoclaim_contracts: Bytecode, Compiler, Error);
    same!(geoclaim_client, alloy_primitives: Address, B256, Bytes, U256);

    #[expect(unused_imports, reason = "they only have to resolve")]
    use geoclaim_client::{
        contracts::{
            IDropRegistry, IGroth16Verifier, Result as _, compiled_with, registry_creation_code, registry_runtime_code,
            tools, verifier_source, verifier_standard_json,
        },
        prover::{
            Result as _, context_digest, nonce_digest, position_commitment, r1cs, signals_from_json, signals_to_json,
        },
    };
}
