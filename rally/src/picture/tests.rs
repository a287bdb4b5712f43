//! Pictures from their files to their public copies.

use std::io::Cursor;

use image::codecs::{jpeg::JpegEncoder, png::PngEncoder, webp::WebPEncoder};
use image::{AnimationDecoder, DynamicImage, GenericImageView, ImageEncoder, Rgb, RgbImage, Rgba, RgbaImage};
use rand::{RngCore, SeedableRng};

use super::*;

const SECRET: &str = "48.1N 11.5E";
const FORMATS: [ImageFormat; 3] = [ImageFormat::Jpeg, ImageFormat::Png, ImageFormat::WebP];

/// A picture whose left half is white, with EXIF data that holds `SECRET` and says to turn it clockwise.
fn photo(width: u32, height: u32, format: ImageFormat) -> Vec<u8> {
    fn write(mut encoder: impl ImageEncoder, pixels: &RgbImage) {
        let turned = b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0";
        encoder.set_exif_metadata([turned, SECRET.as_bytes()].concat()).unwrap();
        pixels.write_with_encoder(encoder).unwrap();
    }
    let pixels = RgbImage::from_fn(width, height, |x, _| Rgb([if x < width / 2 { 255 } else { 0 }; 3]));
    let mut bytes = Vec::new();
    match format {
        ImageFormat::Jpeg => write(JpegEncoder::new(&mut bytes), &pixels),
        ImageFormat::Png => write(PngEncoder::new(&mut bytes), &pixels),
        _ => write(WebPEncoder::new_lossless(&mut bytes), &pixels),
    }
    bytes
}

fn encoded(pixels: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    pixels.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn noise(side: u32) -> RgbImage {
    let mut pixels = RgbImage::new(side, side);
    rand::rngs::StdRng::seed_from_u64(1).fill_bytes(&mut pixels);
    pixels
}

/// Also checks that the file is left as it was.
fn copy(bytes: &[u8]) -> Result<PublicCopy, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let copy = Picture::read(file.path().into())?.public_copy().map_err(|error| error.to_string());
    assert!(std::fs::read(&file).unwrap() == bytes);
    copy
}

fn has_secret(bytes: &[u8]) -> bool {
    String::from_utf8_lossy(bytes).contains(SECRET)
}

#[test]
fn a_copy_is_upright_small_and_without_metadata() {
    for format in FORMATS {
        for (size, expected) in [((64, 32), (32, 64)), ((2000, 50), (40, 1600)), ((4000, 50), (20, 1600))] {
            let original = photo(size.0, size.1, format);
            let copy = copy(&original).unwrap();
            assert!(has_secret(&original) && !has_secret(&copy.bytes), "{format:?}");
            let pixels = image::load_from_memory(&copy.bytes).unwrap();
            assert_eq!(pixels.dimensions(), expected, "{format:?}");
            assert!(pixels.get_pixel(5, 5)[0] > 240 && pixels.get_pixel(5, expected.1 - 5)[0] < 15, "{format:?}");
        }
    }
}

#[test]
fn a_drawing_stays_lossless_and_transparent_and_a_photograph_becomes_a_jpeg() {
    let logo = RgbaImage::from_pixel(9, 9, Rgba([10, 20, 30, 40]));
    let served = copy(&encoded(logo.clone(), ImageFormat::WebP)).unwrap();
    assert_eq!((served.media_type, image::load_from_memory(&served.bytes).unwrap()), ("image/png", logo.into()));
    assert_eq!(copy(&encoded(noise(450), ImageFormat::Png)).unwrap().media_type, "image/jpeg");
}

#[test]
fn a_gif_keeps_its_frames_and_loses_its_comment() {
    let mut encoder = gif::Encoder::new(Vec::new(), 2, 1, &[0, 0, 0, 255, 255, 255]).unwrap();
    encoder.write_raw_extension(gif::Extension::Comment.into(), &[SECRET.as_bytes()]).unwrap();
    for pixels in [[0, 1], [1, 0]] {
        encoder.write_frame(&gif::Frame::from_indexed_pixels(2, 1, pixels, None)).unwrap();
    }
    let copy = copy(&encoder.into_inner().unwrap()).unwrap().bytes;
    let frames = image::codecs::gif::GifDecoder::new(Cursor::new(&copy)).unwrap().into_frames();
    assert_eq!(frames.map(|frame| frame.unwrap().buffer()[(0, 0)][0]).collect::<Vec<_>>(), [0, 255]);
    assert!(!has_secret(&copy));
}

#[test]
fn a_file_that_is_cut_short_is_found_when_it_is_read_and_one_with_a_trailer_is_whole() {
    let flaw = |bytes: &[u8]| Picture::new("a".into(), bytes).unwrap().flaw;
    for format in FORMATS.into_iter().chain([ImageFormat::Gif]) {
        let whole = encoded(noise(48), format);
        for length in [16, whole.len() / 2, whole.len() * 9 / 10] {
            assert_eq!(flaw(&whole[..length]), Some(Flaw::Damaged), "{format:?} {length}");
        }
        assert_eq!(flaw(&[&whole, &b"a phone's trailer"[..]].concat()), None, "{format:?}");
    }
}

#[test]
fn a_picture_with_too_many_pixels_is_refused_by_its_header() {
    let mut gif = encoded(noise(2), ImageFormat::Gif);
    gif[6..10].copy_from_slice(&[9000u16.to_le_bytes(), 9000u16.to_le_bytes()].concat());
    assert!(copy(&gif).unwrap_err().contains("limit of 65 megapixels"));
}

#[test]
fn heic_is_named_and_no_document_is_a_picture() {
    assert!(copy(b"\0\0\0\x18ftypheic\0\0\0\0").unwrap_err().contains("HEIC"));
    for other in [&b"<svg xmlns='http://www.w3.org/2000/svg'/>"[..], b"GIFT shop", b"BM", b"%PDF-1.7", b""] {
        assert!(copy(other).unwrap_err().contains("not a PNG, JPEG, GIF or WebP"));
    }
}
