//go:build cgo

// Decoding into the caller's memory.

#include <stdlib.h>
#include <string.h>

#include "turbo.h"

#if TC_HAS_HEADERS

// The most rows of one component in a row of MCUs: scaling can double a block.
enum { MAX_ROWS = MAX_SAMP_FACTOR * 2 * DCTSIZE };

// How many luma samples a chroma sample covers, by image.YCbCrSubsampleRatio.
static const struct { int x, y; } ratios[] = {{1, 1}, {2, 1}, {2, 2}, {1, 2}, {4, 1}, {4, 2}};
enum { RATIO_420 = 2 };

static int mcu_width(const jpeg_component_info *c) { return c->h_samp_factor * BLOCK_SIZE(c); }
static int mcu_height(const jpeg_component_info *c) { return c->v_samp_factor * BLOCK_SIZE(c); }

static int find_ratio(tc_decoder *d) {
	const struct jpeg_decompress_struct *jpeg = &d->reader.jpeg;
	const jpeg_component_info *y = jpeg->comp_info, *cb = y + 1, *cr = y + 2;
	int alike = mcu_width(cb) == mcu_width(cr) && mcu_height(cb) == mcu_height(cr);
	int full_luma = y->h_samp_factor == jpeg->max_h_samp_factor && y->v_samp_factor == jpeg->max_v_samp_factor;
	for (size_t i = 0; alike && full_luma && i < sizeof ratios / sizeof *ratios; i++)
		if (mcu_width(y) == ratios[i].x * mcu_width(cb) && mcu_height(y) == ratios[i].y * mcu_height(cb)) return i;
	tc_fail(&d->errors, TC_UNSUPPORTED, "image.YCbCr cannot hold the sampling %dx%d,%dx%d,%dx%d; use DecodeRGBA",
	        y->h_samp_factor, y->v_samp_factor, cb->h_samp_factor, cb->v_samp_factor, cr->h_samp_factor, cr->v_samp_factor);
}

// set_extent gives a plane the target's extent, if there is a target.
static void set_extent(tc_decoder *d, int plane, size_t width, size_t height, size_t step) {
	tc_extent *e = &d->extent[plane];
	*e = d->format == TC_TARGET ? d->target[plane] : (tc_extent){width, height, width * step};
	if (e->width != width || e->height != height)
		tc_fail(&d->errors, TC_MALFORMED, "it gives %dx%d pixels, in another shape than the target's", d->width, d->height);
	d->size[plane] = (uint64_t)e->stride * (height - 1) + width * step;
}

// shape_planes pads new planes to whole MCUs, so that libjpeg can write its
// blocks in place. Grey gets 4:2:0 chroma. libjpeg.txt rules out scaling raw
// data, but the inverse DCT scales, so blocks merely come in another size.
static void shape_planes(tc_decoder *d) {
	const struct jpeg_decompress_struct *jpeg = &d->reader.jpeg;
	if (jpeg->jpeg_color_space != JCS_YCbCr && jpeg->jpeg_color_space != JCS_GRAYSCALE)
		tc_fail(&d->errors, TC_UNSUPPORTED, "image.YCbCr cannot hold %s; use DecodeRGBA",
		        jpeg->jpeg_color_space == JCS_RGB ? "RGB" : jpeg->num_components == 4 ? "CMYK" : "this colour space");
	d->ratio = jpeg->num_components == 1 ? RATIO_420 : find_ratio(d);

	const jpeg_component_info *y = jpeg->comp_info;
	size_t width = d->width, height = d->height;
	if (d->format != TC_TARGET) {
		width = (size_t)(y->width_in_blocks + y->h_samp_factor - 1) / y->h_samp_factor * mcu_width(y);
		height = (size_t)jpeg->total_iMCU_rows * mcu_height(y);
	}
	size_t across = ratios[d->ratio].x, down = ratios[d->ratio].y;
	set_extent(d, 0, width, height, 1);
	set_extent(d, 1, (width + across - 1) / across, (height + down - 1) / down, 1);
}

static void shape_pixels(tc_decoder *d) {
	set_extent(d, 0, d->width, d->height, d->reader.jpeg.out_color_components);
	d->size[1] = 0;
}

// libjpeg writes whole blocks. A row goes by way of scratch memory if those reach
// past the plane's extent.
static void read_planes(tc_decoder *d, uint8_t *const planes[3]) {
	struct jpeg_decompress_struct *jpeg = &d->reader.jpeg;
	JSAMPROW rows[3][MAX_ROWS];
	JSAMPARRAY components[3] = {rows[0], rows[1], rows[2]}, scratch[3];
	int too_wide[3];
	for (int c = 0; c < jpeg->num_components; c++) {
		const jpeg_component_info *info = &jpeg->comp_info[c];
		size_t written = (size_t)info->width_in_blocks * BLOCK_SIZE(info);
		too_wide[c] = written > d->extent[c > 0].width;
		scratch[c] = jpeg->mem->alloc_sarray((j_common_ptr)jpeg, JPOOL_IMAGE, written, too_wide[c] ? mcu_height(info) : 1);
	}
	for (size_t row = 0; row < jpeg->total_iMCU_rows; row++) {
		for (int c = 0; c < jpeg->num_components; c++) {
			const tc_extent *e = &d->extent[c > 0];
			for (size_t i = 0, n = mcu_height(&jpeg->comp_info[c]), y = row * n; i < n; i++, y++)
				rows[c][i] = too_wide[c] ? scratch[c][i] : y < e->height ? planes[c] + y * e->stride : scratch[c][0];
		}
		libjpeg.jpeg_read_raw_data(jpeg, components, MAX_ROWS);
		for (int c = 0; c < jpeg->num_components; c++) {
			const tc_extent *e = &d->extent[c > 0];
			for (size_t i = 0, n = mcu_height(&jpeg->comp_info[c]), y = row * n; too_wide[c] && i < n && y < e->height; i++, y++)
				memcpy(planes[c] + y * e->stride, scratch[c][i], e->width);
		}
	}
	for (int c = jpeg->num_components; c < 3; c++)
		for (size_t y = 0; y < d->extent[1].height; y++) memset(planes[c] + y * d->extent[1].stride, CENTERJSAMPLE, d->extent[1].width);
}

// convert_cmyk rewrites libjpeg's CMYK, which is inverted as Adobe's files have
// it, as image.CMYK or as image.RGBA.
static void convert_cmyk(uint8_t *p, size_t length, tc_format format) {
	for (uint8_t *end = p + length; p < end; p += 4) {
		for (int i = 0; i < 3; i++) p[i] = format == TC_CMYK ? 255 - p[i] : (p[i] * p[3] + 127) / 255;
		p[3] = format == TC_CMYK ? 255 - p[3] : 255;
	}
}

static void read_pixels(tc_decoder *d, uint8_t *pixels) {
	struct jpeg_decompress_struct *jpeg = &d->reader.jpeg;
	JSAMPROW rows[MAX_SAMP_FACTOR];
	while (jpeg->output_scanline < jpeg->output_height) {
		size_t n = 0;
		for (; n < MAX_SAMP_FACTOR && jpeg->output_scanline + n < jpeg->output_height; n++)
			rows[n] = pixels + (jpeg->output_scanline + n) * d->extent[0].stride;
		n = libjpeg.jpeg_read_scanlines(jpeg, rows, n);
		for (size_t i = 0; jpeg->out_color_space == JCS_CMYK && i < n; i++) convert_cmyk(rows[i], 4 * (size_t)d->width, d->format);
	}
}

static void decode(tc_decoder *d, const uint8_t *file, size_t length, uint8_t *const planes[3]) {
	struct jpeg_decompress_struct *jpeg = &d->reader.jpeg;
	tc_reader_begin(&d->reader, file, length);
	jpeg->scale_num = d->eighths;
	jpeg->scale_denom = 8;
	jpeg->dct_method = d->dct;
	jpeg->do_fancy_upsampling = d->fancy_upsampling;
	jpeg->do_block_smoothing = d->block_smoothing;
	jpeg->raw_data_out = d->format == TC_PLANES || (d->format == TC_TARGET && d->layout == TC_LAYOUT_YCBCR);
	if (jpeg->raw_data_out) {
		jpeg->out_color_space = jpeg->jpeg_color_space;
	} else if (d->format == TC_TARGET && d->layout != TC_LAYOUT_RGBA) {
		jpeg->out_color_space = tc_color_space(d->layout);
	} else if (d->format == TC_CMYK && jpeg->num_components != 4) {
		tc_fail(&d->errors, TC_UNSUPPORTED, "it is not CMYK; use DecodeRGBA");
	} else {
		jpeg->out_color_space = jpeg->num_components == 4 ? JCS_CMYK : JCS_EXT_RGBA;
	}

	libjpeg.jpeg_calc_output_dimensions(jpeg);
	d->width = jpeg->output_width;
	d->height = jpeg->output_height;
	if (jpeg->raw_data_out) shape_planes(d); else shape_pixels(d);
	if (d->size[0] > d->room[0] || d->size[1] > d->room[1] || d->size[1] > d->room[2]) {
		d->errors.status = TC_NO_ROOM;
		return;
	}

	libjpeg.jpeg_start_decompress(jpeg);
	if (jpeg->raw_data_out) read_planes(d, planes); else read_pixels(d, planes[0]);
	tc_reader_check(&d->reader);
	if (!d->errors.strict) return;  // what follows the last scan is of no interest
	if (setjmp(d->errors.escape)) d->errors.status = TC_DAMAGED;  // the picture is there
	else libjpeg.jpeg_finish_decompress(jpeg);
}

static void try_decode(tc_decoder *d, const uint8_t *file, size_t length, uint8_t *const planes[3]) {
	tc_errors_reset(&d->errors);
	if (!setjmp(d->errors.escape)) decode(d, file, length, planes);
	tc_reader_end(&d->reader);
}

tc_status tc_decode(tc_decoder *d, const uint8_t *file, size_t length, uint8_t *p0, uint8_t *p1, uint8_t *p2) {
	uint8_t *const planes[3] = {p0, p1, p2};
	try_decode(d, file, length, planes);
	if (tc_reader_can_salvage(&d->reader)) try_decode(d, file, d->reader.whole_scans, planes);
	return d->errors.status;
}

static int init(tc_decoder *d, tc_writer *tables) {
	tc_errors_init(&d->errors);
	if (setjmp(d->errors.escape)) return 0;
	tc_writer_init(tables, &d->errors);  // libjpeg shows its standard tables only to a compressor
	tc_reader_init(&d->reader, &d->errors, &tables->standard);
	return 1;
}

tc_decoder *tc_decoder_new(void) {
	tc_decoder *d = calloc(1, sizeof *d);
	if (!d) return NULL;
	tc_writer tables = {0};
	int ok = init(d, &tables);
	tc_writer_free(&tables);
	if (ok) return d;
	tc_decoder_free(d);
	return NULL;
}

void tc_decoder_free(tc_decoder *d) {
	libjpeg.jpeg_destroy_decompress(&d->reader.jpeg);
	free(d);
}

#endif
