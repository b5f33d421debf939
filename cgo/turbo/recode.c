//go:build cgo

// Lossless recoding: the same coefficients in one baseline scan.

#include <stdlib.h>

#include "turbo.h"

#if TC_HAS_HEADERS

// in_range reports whether the standard Huffman tables can code a block, which
// holds for every block made from 8-bit samples (T.81 F.1.2). libjpeg's SIMD
// encoder does not check, and would write a corrupt scan.
static int in_range(const JCOEF *block) {
	int outside = block[0] < -1024 || block[0] > 1023;
	for (int k = 1; k < DCTSIZE2; k++) outside |= (uint16_t)(block[k] + 1023) > 2 * 1023;
	return !outside;
}

static void check_codable(tc_recoder *r, jvirt_barray_ptr *coefficients) {
	struct jpeg_decompress_struct *jpeg = &r->reader.jpeg;
	int blocks = 0;
	for (int i = 0; i < jpeg->num_components; i++) {
		const jpeg_component_info *c = &jpeg->comp_info[i];
		// The output needs a table even for a component that had no scan.
		tc_require_table(&r->reader, c, c->quant_tbl_no < NUM_QUANT_TBLS ? jpeg->quant_tbl_ptrs[c->quant_tbl_no] : NULL);
		blocks += c->h_samp_factor * c->v_samp_factor;
		for (JDIMENSION y = 0; y < c->height_in_blocks; y++) {
			JBLOCKROW row = *jpeg->mem->access_virt_barray((j_common_ptr)jpeg, coefficients[i], y, 1, FALSE);
			for (JDIMENSION x = 0; x < c->width_in_blocks; x++)
				if (!in_range(row[x])) tc_fail(&r->errors, TC_MALFORMED, "a coefficient is beyond the range of 8-bit samples");
		}
	}
	if (jpeg->num_components > 1 && blocks > C_MAX_BLOCKS_IN_MCU)  // T.81 B.2.3
		tc_fail(&r->errors, TC_UNSUPPORTED, "its %d blocks an MCU do not fit one scan; decode and encode it", blocks);
}

static void recode(tc_recoder *r, const uint8_t *file, size_t length, int interval) {
	struct jpeg_compress_struct *out = &r->writer.jpeg;
	tc_reader_begin(&r->reader, file, length);
	r->reader.jpeg.progress = &r->reader.progress;  // even a lone scan is read on to EOI
	jvirt_barray_ptr *coefficients = libjpeg.jpeg_read_coefficients(&r->reader.jpeg);
	tc_reader_check(&r->reader);
	check_codable(r, coefficients);
	libjpeg.jpeg_copy_critical_parameters(&r->reader.jpeg, out);
	// JFIF fixes the ids, and some cameras repeat one, which T.81 B.2.2 forbids.
	for (int i = 0; out->write_JFIF_header && i < out->num_components; i++) out->comp_info[i].component_id = i + 1;
	out->restart_interval = interval;
	libjpeg.jpeg_write_coefficients(out, coefficients);
	libjpeg.jpeg_finish_compress(out);
}

static void try_recode(tc_recoder *r, const uint8_t *file, size_t length, int interval, uint8_t *out, size_t room) {
	tc_errors_reset(&r->errors);
	tc_writer_begin(&r->writer, out, room);
	if (!setjmp(r->errors.escape)) recode(r, file, length, interval);
	tc_writer_end(&r->writer);
	tc_reader_end(&r->reader);
}

tc_status tc_recode(tc_recoder *r, const uint8_t *file, size_t length, int interval, uint8_t *out, size_t room) {
	try_recode(r, file, length, interval, out, room);
	if (tc_reader_can_salvage(&r->reader)) try_recode(r, file, r->reader.whole_scans, interval, out, room);
	return r->errors.status;
}

static int init(tc_recoder *r) {
	tc_errors_init(&r->errors);
	if (setjmp(r->errors.escape)) return 0;
	tc_writer_init(&r->writer, &r->errors);
	tc_reader_init(&r->reader, &r->errors, &r->writer.standard);
	return 1;
}

tc_recoder *tc_recoder_new(void) {
	tc_recoder *r = calloc(1, sizeof *r);
	if (!r || init(r)) return r;
	tc_recoder_free(r);
	return NULL;
}

void tc_recoder_free(tc_recoder *r) {
	tc_writer_free(&r->writer);
	libjpeg.jpeg_destroy_decompress(&r->reader.jpeg);
	free(r);
}

#endif
