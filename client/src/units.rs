//! Amounts of ether, as people read them.

use alloy_primitives::U256;
use alloy_primitives::utils::format_ether;

/// `wei` in ether, to four significant digits, or whole ether if those are more.
pub fn ether(wei: U256) -> String {
    let text = format_ether(wei);
    let point = text.find('.').unwrap_or(text.len());
    let first = text.find(|digit| matches!(digit, '1'..='9')).unwrap_or(0);
    let end = (first + 4 + usize::from(first < point && first + 4 > point)).clamp(point + 1, text.len());
    text[..end].trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// Like [`ether`], but never less than `wei`: for an amount that someone must send.
pub fn ether_up(wei: U256) -> String {
    ether(wei.saturating_add(wei / U256::from(1000)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ether_is_cut_to_four_digits() {
        let shown = [0, 1_234_567, 10u128.pow(18), 12_345_678 * 10u128.pow(12), 120_000 * 10u128.pow(18)];
        assert_eq!(shown.map(|wei| ether(U256::from(wei))), ["0", "0.000000000001234", "1", "12.34", "120000"]);
    }
}
