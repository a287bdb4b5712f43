//! Checking and decoding a picture, within limits.

use std::io::Cursor;

use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

const MAX_MEGAPIXELS: u64 = 65;
/// The most bytes of decoded pixels. Only a picture with 16 bits a channel reaches this before `MAX_MEGAPIXELS`.
const MAX_DECODED_BYTES: u64 = 256 << 20;
/// A JPEG's metadata lies within this many bytes of its start. It may hold a thumbnail, with an end marker of its own.
const JPEG_METADATA_BYTES: usize = 256 << 10;
const JPEG_END: [u8; 2] = [0xff, 0xd9];
const PNG_END: &[u8] = b"IEND\xae\x42\x60\x82";

/// Why a file in a known format is no usable picture.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Flaw {
    #[error("the picture is damaged or cut short; copy or export it again")]
    Damaged,
    #[error(
        "the picture is over the limit of {MAX_MEGAPIXELS} megapixels, or {} MiB once decoded; save a smaller one",
        MAX_DECODED_BYTES >> 20
    )]
    TooLarge,
}

impl From<ImageError> for Flaw {
    fn from(error: ImageError) -> Self {
        if matches!(error, ImageError::Limits(_)) { Self::TooLarge } else { Self::Damaged }
    }
}

/// Checks the header and the end of a file. It decodes the pixels only if the end is in doubt, because a rally may have
/// thousands of photographs.
pub(super) fn check(bytes: &[u8], format: ImageFormat) -> Result<(), Flaw> {
    header(bytes, format)?;
    if has_end(bytes, format) {
        return Ok(());
    } else if format != ImageFormat::Jpeg {
        return upright(bytes, format).map(drop);
    }
    // `image` runs this decoder leniently, so that it fills what is missing with grey.
    let options = DecoderOptions::default().set_strict_mode(true).set_max_width(usize::MAX).set_max_height(usize::MAX);
    JpegDecoder::new_with_options(ZCursor::new(bytes), options).decode().map(drop).map_err(|_| Flaw::Damaged)
}

/// The pixels of the picture's first frame, turned as its EXIF data says.
pub(super) fn upright(bytes: &[u8], format: ImageFormat) -> Result<DynamicImage, Flaw> {
    let orientation = header(bytes, format)?.orientation()?;
    let mut pixels = image::load_from_memory_with_format(bytes, format)?;
    pixels.apply_orientation(orientation);
    Ok(pixels)
}

/// Reads the header, and checks the picture's size against the limits.
pub(super) fn header(bytes: &[u8], format: ImageFormat) -> Result<impl ImageDecoder, Flaw> {
    let mut limits = Limits::default();
    limits.max_alloc = Some(MAX_DECODED_BYTES);
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(limits);
    let decoder = reader.into_decoder()?;
    let (width, height) = decoder.dimensions();
    match u64::from(width) * u64::from(height) {
        0 => Err(Flaw::Damaged),
        pixels if pixels > MAX_MEGAPIXELS * 1_000_000 || decoder.total_bytes() > MAX_DECODED_BYTES => {
            Err(Flaw::TooLarge)
        }
        _ => Ok(decoder),
    }
}

fn has_end(bytes: &[u8], format: ImageFormat) -> bool {
    match format {
        // Phones append a video or a depth map to a JPEG.
        ImageFormat::Jpeg => {
            let past_metadata = bytes.get(JPEG_METADATA_BYTES..).unwrap_or_default();
            bytes.ends_with(&JPEG_END) || past_metadata.windows(2).rev().any(|pair| pair == JPEG_END)
        }
        ImageFormat::Png => bytes.ends_with(PNG_END),
        ImageFormat::Gif => bytes.ends_with(b"\0;"),
        _ => bytes.get(4..8) == Some(&(bytes.len().saturating_sub(8) as u32).to_le_bytes()),
    }
}
