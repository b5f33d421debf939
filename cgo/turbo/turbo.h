// The C half of package turbo. libjpeg reports errors by longjmp, which must
// not cross a Go frame, so each function here does a whole frame's work and
// returns a tc_status.
//
// Pointers to Go memory come as arguments, and none is used after the call.

#ifndef TILECAST_TURBO_H
#define TILECAST_TURBO_H

#include <setjmp.h>
#include <stddef.h>
#include <stdint.h>

#include "library.h"

#if JPEG_LIB_VERSION >= 70
#define BLOCK_SIZE(component) ((component)->DCT_h_scaled_size)
#else
#define BLOCK_SIZE(component) ((component)->DCT_scaled_size)
#endif

typedef enum {
	TC_OK,
	TC_DAMAGED,  // there is output, from a damaged file
	TC_NO_ROOM,  // the planes are smaller than the shape needs
	TC_MALFORMED,
	TC_UNSUPPORTED,
	TC_TOO_LARGE,
} tc_status;

// What planes hold; the values are those of pixels.Layout.
typedef enum { TC_LAYOUT_YCBCR, TC_LAYOUT_GRAY, TC_LAYOUT_RGB, TC_LAYOUT_RGBA, TC_LAYOUT_NRGBA, TC_LAYOUT_BGR, TC_LAYOUT_BGRA } tc_layout;

#if TC_HAS_HEADERS
static inline J_COLOR_SPACE tc_color_space(tc_layout layout) {
	static const J_COLOR_SPACE spaces[] = {JCS_YCbCr, JCS_GRAYSCALE, JCS_EXT_RGB, JCS_EXT_RGBA, JCS_EXT_RGBA, JCS_EXT_BGR, JCS_EXT_BGRA};
	return spaces[layout];
}
#endif

// errors.c

typedef struct {
	struct jpeg_error_mgr manager;
	jmp_buf escape;
	int strict;  // every warning is damage
	tc_status status;
	char message[JMSG_LENGTH_MAX];
} tc_errors;

void tc_errors_init(tc_errors *e);
void tc_errors_reset(tc_errors *e);
void tc_note_damage(tc_errors *e, const char *message);
__attribute__((noreturn, format(printf, 3, 4)))
void tc_fail(tc_errors *e, tc_status status, const char *format, ...);

// writer.c: a compressor that fills the caller's buffer, then one of its own.

typedef struct {
	JHUFF_TBL dc[2], ac[2];
} tc_huffman;

typedef struct {
	struct jpeg_compress_struct jpeg;
	struct jpeg_destination_mgr destination;
	tc_huffman standard;
	size_t room;  // in the caller's buffer
	int spilling;
	uint8_t *spill;
	size_t spill_size;
	size_t length;  // of the finished file, in both buffers
} tc_writer;

void tc_writer_init(tc_writer *w, tc_errors *e);
void tc_writer_free(tc_writer *w);
void tc_writer_begin(tc_writer *w, uint8_t *out, size_t room);
void tc_writer_end(tc_writer *w);

// reader.c: a decompressor that reads from memory and enforces the limits.

typedef struct {
	struct jpeg_decompress_struct jpeg;
	struct jpeg_source_mgr source;
	struct jpeg_progress_mgr progress;
	tc_huffman standard;
	size_t length;
	size_t whole_scans;  // how much of the file its finished scans take up
	int64_t max_pixels, max_scans;
	int ran_out;
} tc_reader;

void tc_reader_init(tc_reader *r, tc_errors *e, const tc_huffman *standard);
void tc_reader_begin(tc_reader *r, const uint8_t *file, size_t length);
void tc_reader_check(tc_reader *r);
void tc_require_table(tc_reader *r, const jpeg_component_info *c, const JQUANT_TBL *table);
void tc_reader_end(tc_reader *r);
int tc_reader_can_salvage(tc_reader *r);

// decode.c

typedef enum { TC_PLANES, TC_RGBA, TC_CMYK, TC_TARGET } tc_format;

// The samples of a plane that may be written, and the bytes from row to row.
typedef struct {
	size_t width, height, stride;
} tc_extent;

typedef struct {
	tc_errors errors;
	tc_reader reader;

	// The request.
	tc_format format;
	int eighths, dct, fancy_upsampling, block_smoothing;
	size_t room[3];
	// For TC_TARGET, the shape that the caller has chosen.
	tc_layout layout;
	tc_extent target[2];

	// The picture's shape. Plane 0 is luma or packed pixels; 1 and 2 are alike.
	int width, height, ratio;
	tc_extent extent[2];
	uint64_t size[2];
} tc_decoder;

tc_decoder *tc_decoder_new(void);
void tc_decoder_free(tc_decoder *d);
tc_status tc_decode(tc_decoder *d, const uint8_t *file, size_t length, uint8_t *p0, uint8_t *p1, uint8_t *p2);

// encode.c

typedef struct {
	ptrdiff_t x, y;  // the first pixel's coordinates
	int shift_x, shift_y;
	size_t stride, step;
} tc_plane;

typedef struct {
	tc_errors errors;
	tc_writer writer;

	tc_layout layout;
	int width, height;
	tc_plane planes[3];

	int components, h, v;
	unsigned quant[2][DCTSIZE2];  // in row order
	int interval;
	int dct, optimize, progressive;
} tc_encoder;

tc_encoder *tc_encoder_new(void);
void tc_encoder_free(tc_encoder *e);
tc_status tc_encode(tc_encoder *e, const uint8_t *p0, const uint8_t *p1, const uint8_t *p2, uint8_t *out, size_t room);

// recode.c

typedef struct {
	tc_errors errors;
	tc_reader reader;
	tc_writer writer;
} tc_recoder;

tc_recoder *tc_recoder_new(void);
void tc_recoder_free(tc_recoder *r);
tc_status tc_recode(tc_recoder *r, const uint8_t *file, size_t length, int interval, uint8_t *out, size_t room);

#endif
