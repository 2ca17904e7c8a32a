//! Numbers to and from Modbus words.

use warmgrid_site::{Encoding, Register};

/// The nearest number that the register can hold.
pub(crate) fn representable(register: Register, value: f64) -> f64 {
    decode(register, &encode(register, value, false), false)
}

/// `written` chooses the word order for writing, where a device has two. Not-a-number becomes 0 in an integer.
pub(crate) fn encode(register: Register, value: f64, written: bool) -> Vec<u16> {
    let whole = value.round();
    let bits = match register.encoding {
        _ if register.bank.holds_bits() => return vec![u16::from(whole > 0.0)],
        Encoding::I16 => return vec![whole as i16 as u16],
        Encoding::U16 => return vec![whole as u16],
        Encoding::I32 => whole as i32 as u32,
        Encoding::U32 => whole as u32,
        Encoding::F32 => (value as f32).to_bits(),
    };
    let [high, low] = [(bits >> 16) as u16, bits as u16];
    if register.low_word_first[usize::from(written)] {
        vec![low, high]
    } else {
        vec![high, low]
    }
}

pub(crate) fn width(register: Register) -> u16 {
    if register.bank.holds_bits() {
        1
    } else {
        register.encoding.words()
    }
}

/// Not a number if `words` are too few.
pub(crate) fn decode(register: Register, words: &[u16], written: bool) -> f64 {
    let bits = match *words {
        [word, ..] if width(register) == 1 => u32::from(word),
        [low, high, ..] if register.low_word_first[usize::from(written)] => {
            u32::from(high) << 16 | u32::from(low)
        }
        [high, low, ..] => u32::from(high) << 16 | u32::from(low),
        _ => return f64::NAN,
    };
    match register.encoding {
        _ if register.bank.holds_bits() => bits.into(),
        Encoding::I16 => (bits as i16).into(),
        Encoding::U16 | Encoding::U32 => bits.into(),
        Encoding::I32 => (bits as i32).into(),
        Encoding::F32 => f32::from_bits(bits).into(),
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::Bank;

    use super::*;

    fn register(encoding: Encoding, low_word_first: [bool; 2]) -> Register {
        Register {
            unit: 1,
            bank: Bank::Holding,
            address: 0,
            encoding,
            low_word_first,
            function_16: false,
        }
    }

    #[test]
    fn words_follow_the_type_and_each_directions_order() {
        assert_eq!(
            decode(register(Encoding::I16, [false; 2]), &[0xFFCE], false),
            -50.0
        );
        assert_eq!(
            decode(register(Encoding::F32, [false; 2]), &[0x4248, 0], false),
            50.0
        );
        let mixed = register(Encoding::U32, [true, false]);
        assert_eq!(
            (decode(mixed, &[2, 1], false), encode(mixed, 65_538.0, true)),
            (65_538.0, vec![1, 2])
        );
    }

    #[test]
    fn a_value_beyond_the_type_saturates_and_never_wraps() {
        assert_eq!(
            [-3.0, 7e4].map(|value| representable(register(Encoding::U16, [false; 2]), value)),
            [0.0, 65_535.0]
        );
    }
}
