//go:build cgo

// Encoding from the caller's memory. Rows that libjpeg can take as they are get
// no copy; others are rewritten a row of MCUs at a time, which stays in cache.

#include <stdlib.h>
#include <string.h>

#include "turbo.h"

#if TC_HAS_HEADERS

enum { MAX_ROWS = 2 * DCTSIZE };

static int lesser(int a, int b) { return a < b ? a : b; }

// sample_index matches pixels.SampleIndex.
static size_t sample_index(ptrdiff_t origin, int shift, int pixel) {
	return (origin + pixel) / (1 << shift) - origin / (1 << shift);
}

// A sampler turns one plane into the rows of one component.
typedef struct {
	const tc_plane *plane;
	const uint8_t *pixels;
	int h, v;            // how many pixels one of the component's samples covers
	int width, padded;   // in samples
	size_t (*taps)[2];   // each sample's two offsets in a row; NULL if the columns line up
	JSAMPARRAY scratch;
} sampler;

static void sampler_init(sampler *f, tc_encoder *e, int c, const uint8_t *pixels) {
	j_common_ptr jpeg = (j_common_ptr)&e->writer.jpeg;
	const tc_plane *p = f->plane = &e->planes[c];
	f->pixels = pixels;
	f->h = c ? e->h : 1;
	f->v = c ? e->v : 1;
	f->width = (e->width + f->h - 1) / f->h;
	f->padded = e->writer.jpeg.comp_info[c].width_in_blocks * DCTSIZE;
	f->scratch = jpeg->mem->alloc_sarray(jpeg, JPOOL_IMAGE, f->padded, MAX_ROWS);
	f->taps = NULL;
	if (!pixels) {  // grey has no chroma
		memset(f->scratch[0], CENTERJSAMPLE, f->padded);
	} else if (f->h != 1 << p->shift_x || (f->h > 1 && (p->x < 0 || p->x % f->h))) {
		f->taps = jpeg->mem->alloc_large(jpeg, JPOOL_IMAGE, f->width * sizeof *f->taps);
		for (int x = 0; x < f->width; x++) {
			f->taps[x][0] = p->step * sample_index(p->x, p->shift_x, x * f->h);
			f->taps[x][1] = p->step * sample_index(p->x, p->shift_x, lesser((x + 1) * f->h, e->width) - 1);
		}
	}
}

// blend_rows is called with a constant step, so that each case is vectorized.
static inline void blend_rows(uint8_t *restrict out, const uint8_t *a, const uint8_t *b, int width, size_t step) {
	for (int x = 0; x < width; x++) out[x] = (a[x * step] + b[x * step] + 1) >> 1;
}

// sampler_row returns row y of the component, each sample the mean of what the
// plane has for its pixels. The edges repeat to fill the blocks (T.81 A.2.4).
static JSAMPROW sampler_row(const sampler *f, int y, int height, JSAMPROW out) {
	if (!f->pixels) return f->scratch[0];
	const tc_plane *p = f->plane;
	int top = lesser(y, (height - 1) / f->v) * f->v, bottom = lesser(top + f->v, height) - 1;
	const uint8_t *a = f->pixels + p->stride * sample_index(p->y, p->shift_y, top);
	const uint8_t *b = f->pixels + p->stride * sample_index(p->y, p->shift_y, bottom);
	if (f->taps) {
		for (int x = 0; x < f->width; x++) {
			size_t left = f->taps[x][0], right = f->taps[x][1];
			out[x] = (a[left] + a[right] + b[left] + b[right] + 1 + (x & 1)) >> 2;  // ties go up and down in turn
		}
	} else if (p->step == 4) {
		blend_rows(out, a, b, f->width, 4);
	} else if (p->step == 2) {
		blend_rows(out, a, b, f->width, 2);
	} else if (a != b || f->width != f->padded) {
		blend_rows(out, a, b, f->width, 1);
	} else {
		return (JSAMPROW)a;
	}
	memset(out + f->width, out[f->width - 1], f->padded - f->width);
	return out;
}

static void write_planes(tc_encoder *e, const uint8_t *const planes[3]) {
	sampler samplers[3];
	JSAMPROW rows[3][MAX_ROWS];
	JSAMPARRAY components[3] = {rows[0], rows[1], rows[2]};
	for (int c = 0; c < e->components; c++) sampler_init(&samplers[c], e, c, planes[c]);
	for (int y = 0, n = e->v * DCTSIZE; y < e->height; y += n) {
		for (int c = 0; c < e->components; c++)
			for (int i = 0; i < n / samplers[c].v; i++)
				rows[c][i] = sampler_row(&samplers[c], y / samplers[c].v + i, e->height, samplers[c].scratch[i]);
		libjpeg.jpeg_write_raw_data(&e->writer.jpeg, components, n);
	}
}

// over_black returns a row of NRGBA pixels as package image/color makes RGBA of it.
static JSAMPROW over_black(const uint8_t *row, size_t width, JSAMPROW out) {
	uint32_t all = UINT32_MAX, pixel;
	for (size_t x = 0; x < width; x++) {
		memcpy(&pixel, row + 4 * x, 4);
		all &= pixel;
	}
	if (((const uint8_t *)&all)[3] == 255) return (JSAMPROW)row;
	for (size_t x = 0; x < width; x++)
		for (int i = 0; i < 4; i++) out[4 * x + i] = row[4 * x + i] * 0x101u * row[4 * x + 3] / 255 >> 8;
	return out;
}

static void write_pixels(tc_encoder *e, const uint8_t *pixels) {
	j_common_ptr jpeg = (j_common_ptr)&e->writer.jpeg;
	JSAMPARRAY scratch = e->layout == TC_LAYOUT_NRGBA ? jpeg->mem->alloc_sarray(jpeg, JPOOL_IMAGE, 4 * e->width, 1) : NULL;
	for (int y = 0; y < e->height; y++) {
		JSAMPROW row = (JSAMPROW)pixels + y * e->planes[0].stride;
		if (scratch) row = over_black(row, e->width, scratch[0]);
		libjpeg.jpeg_write_scanlines(&e->writer.jpeg, &row, 1);
	}
}

static void encode(tc_encoder *e, const uint8_t *const planes[3]) {
	struct jpeg_compress_struct *jpeg = &e->writer.jpeg;
	int packed = e->layout >= TC_LAYOUT_RGB;
	J_COLOR_SPACE space = e->components == 1 ? JCS_GRAYSCALE : JCS_YCbCr;
	jpeg->image_width = e->width;
	jpeg->image_height = e->height;
	jpeg->in_color_space = !packed ? space : tc_color_space(e->layout);
	jpeg->input_components = packed ? (int)e->planes[0].step : e->components;
	libjpeg.jpeg_set_defaults(jpeg);
	libjpeg.jpeg_set_colorspace(jpeg, space);
	jpeg->comp_info[0].h_samp_factor = e->h;
	jpeg->comp_info[0].v_samp_factor = e->v;
	for (int i = 0; i < 2; i++) libjpeg.jpeg_add_quant_table(jpeg, i, e->quant[i], 100, TRUE);
	jpeg->raw_data_in = !packed;
	jpeg->dct_method = e->dct;
	jpeg->optimize_coding = e->optimize;
	if (e->progressive) libjpeg.jpeg_simple_progression(jpeg);
	jpeg->restart_interval = e->interval;

	libjpeg.jpeg_start_compress(jpeg, TRUE);
	if (packed) write_pixels(e, planes[0]); else write_planes(e, planes);
	libjpeg.jpeg_finish_compress(jpeg);
}

tc_status tc_encode(tc_encoder *e, const uint8_t *p0, const uint8_t *p1, const uint8_t *p2, uint8_t *out, size_t room) {
	const uint8_t *const planes[3] = {p0, p1, p2};
	tc_errors_reset(&e->errors);
	tc_writer_begin(&e->writer, out, room);
	if (!setjmp(e->errors.escape)) encode(e, planes);
	tc_writer_end(&e->writer);
	return e->errors.status;
}

static int init(tc_encoder *e) {
	tc_errors_init(&e->errors);
	if (setjmp(e->errors.escape)) return 0;
	tc_writer_init(&e->writer, &e->errors);
	return 1;
}

tc_encoder *tc_encoder_new(void) {
	tc_encoder *e = calloc(1, sizeof *e);
	if (!e || init(e)) return e;
	tc_encoder_free(e);
	return NULL;
}

void tc_encoder_free(tc_encoder *e) {
	tc_writer_free(&e->writer);
	free(e);
}

#endif
