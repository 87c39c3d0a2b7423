//! Denormal numbers cost a hundred times more than others, and decaying states are full of them.

/// While it lives, this thread's floating-point unit takes denormal numbers for zero.
pub(crate) struct FlushDenormals(u64);

impl FlushDenormals {
    pub(crate) fn new() -> Self {
        let before = control::get();
        control::set(before | control::FLUSH);
        Self(before)
    }
}

impl Drop for FlushDenormals {
    fn drop(&mut self) {
        control::set(self.0);
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    use std::arch::asm;

    /// Flush-to-zero and denormals-are-zero.
    pub const FLUSH: u64 = 0x8040;

    pub fn get() -> u64 {
        let mut word = 0_u32;
        // SAFETY: writes four bytes to `word`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word.into()
    }

    pub fn set(word: u64) {
        // SAFETY: reads four bytes of `word`, and changes only how the tiniest numbers round.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    use std::arch::asm;

    pub const FLUSH: u64 = 1 << 24;

    pub fn get() -> u64 {
        let word;
        // SAFETY: reads a register that every program may read.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub fn set(word: u64) {
        // SAFETY: changes only how the tiniest numbers round.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod control {
    pub const FLUSH: u64 = 0;

    pub fn get() -> u64 {
        0
    }

    pub fn set(_: u64) {}
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use std::hint::black_box;

    #[test]
    fn denormals_vanish_only_while_the_guard_lives() {
        let tiny = || black_box(black_box(f32::MIN_POSITIVE) / black_box(4.0)).to_bits();
        let guard = super::FlushDenormals::new();
        assert_eq!(tiny(), 0);
        drop(guard);
        assert_ne!(tiny(), 0);
    }
}
