//go:build cgo

// A compressor that writes straight into the caller's buffer. Only what does
// not fit there goes to a buffer of its own, which Go then appends.

#include <stdlib.h>

#include "turbo.h"

#if TC_HAS_HEADERS

enum { FIRST_SPILL_SIZE = 64 << 10 };

static boolean on_full(j_compress_ptr jpeg) {
	tc_writer *w = (tc_writer *)jpeg;
	size_t used = w->spilling ? w->spill_size : 0;
	if (used == w->spill_size) {
		size_t size = used ? 2 * used : FIRST_SPILL_SIZE;
		uint8_t *spill = size > used ? realloc(w->spill, size) : NULL;
		if (!spill) ERREXIT1(jpeg, JERR_OUT_OF_MEMORY, 0);
		w->spill = spill;
		w->spill_size = size;
	}
	w->spilling = 1;
	w->destination.next_output_byte = w->spill + used;
	w->destination.free_in_buffer = w->spill_size - used;
	return TRUE;
}

static void on_start(j_compress_ptr jpeg) {
	if (jpeg->dest->free_in_buffer == 0) on_full(jpeg);
}

static void on_finish(j_compress_ptr jpeg) {
	tc_writer *w = (tc_writer *)jpeg;
	w->length = w->room + (w->spilling ? w->spill_size : 0) - w->destination.free_in_buffer;
}

void tc_writer_init(tc_writer *w, tc_errors *e) {
	w->jpeg.err = &e->manager;
	libjpeg.jpeg_create_compress(&w->jpeg);
	w->destination.init_destination = on_start;
	w->destination.empty_output_buffer = on_full;
	w->destination.term_destination = on_finish;
	w->jpeg.dest = &w->destination;

	w->jpeg.in_color_space = JCS_YCbCr;
	w->jpeg.input_components = 3;
	libjpeg.jpeg_set_defaults(&w->jpeg);
	for (int i = 0; i < 2; i++) {
		w->standard.dc[i] = *w->jpeg.dc_huff_tbl_ptrs[i];
		w->standard.ac[i] = *w->jpeg.ac_huff_tbl_ptrs[i];
	}
}

void tc_writer_free(tc_writer *w) {
	libjpeg.jpeg_destroy_compress(&w->jpeg);
	free(w->spill);
}

void tc_writer_begin(tc_writer *w, uint8_t *out, size_t room) {
	w->destination.next_output_byte = out;
	w->destination.free_in_buffer = w->room = room;
	w->spilling = 0;
	// Optimizing overwrites the tables, and jpeg_set_defaults of 2.1 leaves them so.
	for (int i = 0; i < 2; i++) {
		*w->jpeg.dc_huff_tbl_ptrs[i] = w->standard.dc[i];
		*w->jpeg.ac_huff_tbl_ptrs[i] = w->standard.ac[i];
	}
}

void tc_writer_end(tc_writer *w) {
	libjpeg.jpeg_abort_compress(&w->jpeg);
	w->destination.next_output_byte = NULL;
}

#endif
