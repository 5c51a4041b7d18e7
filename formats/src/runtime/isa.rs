//! Instruction sets, found at run time.

use std::sync::OnceLock;

/// A set of vector instructions that this CPU is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(Tier);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    Portable,
    Avx2,
    Avx512,
}

impl Isa {
    /// Every set that this CPU has, from the portable one to the widest.
    pub fn available() -> impl Iterator<Item = Self> {
        let tiers = [Tier::Portable, Tier::Avx2, Tier::Avx512].into_iter();
        tiers.filter(|&tier| tier <= Self::widest().0).map(Self)
    }

    /// The widest set that this CPU has.
    #[inline]
    pub fn widest() -> Self {
        static WIDEST: OnceLock<Isa> = OnceLock::new();
        *WIDEST.get_or_init(Self::detect)
    }

    fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("popcnt") {
                let wide =
                    has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
                return Self(if wide { Tier::Avx512 } else { Tier::Avx2 });
            }
        }
        Self(Tier::Portable)
    }

    /// Whether AVX2, BMI1, BMI2 and POPCNT may be used.
    #[inline]
    pub fn has_avx2(self) -> bool {
        self.0 >= Tier::Avx2
    }

    /// Whether AVX-512 F, BW, DQ and VL may be used too.
    #[inline]
    pub fn has_avx512(self) -> bool {
        self.0 == Tier::Avx512
    }

    /// Runs `kernel`, compiled for AVX2 if this set has it. It must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.has_avx2() {
            #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
            fn avx2<R>(kernel: impl FnOnce() -> R) -> R {
                kernel()
            }
            // SAFETY: only `detect` vouches for a tier.
            return unsafe { avx2(kernel) };
        }
        kernel()
    }

    /// [`Isa::run`], with a third copy for AVX-512.
    #[inline(always)]
    pub fn run_widest<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.has_avx512() {
            #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,avx512f,avx512bw,avx512dq,avx512vl")]
            fn avx512<R>(kernel: impl FnOnce() -> R) -> R {
                kernel()
            }
            // SAFETY: only `detect` vouches for a tier.
            return unsafe { avx512(kernel) };
        }
        self.run(kernel)
    }
}

/// Evaluates an expression compiled for an [`Isa`], up to AVX2. With `widest`, up to AVX-512: each
/// copy costs build time, so that is for the loops where it measured faster.
#[macro_export]
macro_rules! vectorised {
    (widest $isa:expr, $body:expr) => {
        $isa.run_widest(
            #[inline(always)]
            move || $body,
        )
    };
    ($isa:expr, $body:expr) => {
        $isa.run(
            #[inline(always)]
            move || $body,
        )
    };
}
