//! The copy of a picture that visitors get.

use std::error::Error;
use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::imageops::FilterType;
use image::{DynamicImage, ImageDecoder, ImageFormat};

use super::decode::{self, Flaw};

/// The most pixels on a side.
const MAX_SIDE: u32 = 1600;
const JPEG_QUALITY: u8 = 82;
/// An opaque picture that takes more bytes than this as a PNG is a photograph, and becomes a JPEG.
const MAX_OPAQUE_PNG_BYTES: usize = 500_000;
/// A GIF of more bytes than this is not kept as an animation.
const MAX_GIF_BYTES: usize = 5_000_000;

/// A picture that is upright, at most 1,600 pixels on a side, and has no metadata.
#[derive(Debug)]
#[non_exhaustive]
pub struct PublicCopy {
    /// A JPEG, a PNG or a GIF.
    pub bytes: Vec<u8>,
    /// Which of those it is. That need not be the original's format.
    pub media_type: &'static str,
}

impl PublicCopy {
    pub(super) fn of(original: &[u8], format: ImageFormat) -> Result<Self, Flaw> {
        let (width, height) = decode::header(original, format)?.dimensions();
        if format == ImageFormat::Gif && width.max(height) <= MAX_SIDE && original.len() <= MAX_GIF_BYTES {
            return Ok(Self::new(frames_alone(original).map_err(|_| Flaw::Damaged)?, ImageFormat::Gif));
        }
        let pixels = shrunk(decode::upright(original, format)?);
        let rgba = pixels.has_alpha().then(|| pixels.to_rgba8());
        if let Some(rgba) = rgba.filter(|rgba| rgba.chunks_exact(4).any(|pixel| pixel[3] < u8::MAX)) {
            return Self::png(&rgba.into());
        }
        let rgb = DynamicImage::from(pixels.into_rgb8());
        let png = (format != ImageFormat::Jpeg).then(|| Self::png(&rgb)).transpose()?;
        png.filter(|png| png.bytes.len() <= MAX_OPAQUE_PNG_BYTES).map_or_else(|| Self::jpeg(&rgb), Ok)
    }

    fn new(bytes: Vec<u8>, format: ImageFormat) -> Self {
        Self { bytes, media_type: format.to_mime_type() }
    }

    fn png(pixels: &DynamicImage) -> Result<Self, Flaw> {
        let mut bytes = Cursor::new(Vec::new());
        pixels.write_to(&mut bytes, ImageFormat::Png)?;
        Ok(Self::new(bytes.into_inner(), ImageFormat::Png))
    }

    fn jpeg(pixels: &DynamicImage) -> Result<Self, Flaw> {
        let mut bytes = Vec::new();
        pixels.write_with_encoder(JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY))?;
        Ok(Self::new(bytes, ImageFormat::Jpeg))
    }
}

fn shrunk(pixels: DynamicImage) -> DynamicImage {
    match pixels.width().max(pixels.height()) {
        0..=MAX_SIDE => pixels,
        // `thumbnail` is several times faster, but leaves jagged edges unless it shrinks by half or more.
        side if side >= 2 * MAX_SIDE => pixels.thumbnail(MAX_SIDE, MAX_SIDE),
        _ => pixels.resize(MAX_SIDE, MAX_SIDE, FilterType::Triangle),
    }
}

/// A GIF with its animation, and without comments or other additions. The frames are copied, and not decoded.
fn frames_alone(original: &[u8]) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    let mut decoder = options.read_info(original)?;
    let palette = decoder.global_palette().unwrap_or_default();
    let mut encoder = gif::Encoder::new(Vec::new(), decoder.width(), decoder.height(), palette)?;
    encoder.set_repeat(decoder.repeat())?;
    while let Some(frame) = decoder.read_next_frame()? {
        encoder.write_lzw_pre_encoded_frame(frame)?;
    }
    let copy = encoder.into_inner()?;
    // The encoder adds each frame's timing where the original has none. Such a bare file is kept, and so is its CID.
    let is_bare = original.len() < copy.len() && !original.windows(2).any(|pair| matches!(pair, [0x21, 0xfe | 0xff]));
    Ok(if is_bare { original.to_vec() } else { copy })
}
