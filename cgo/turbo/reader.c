//go:build cgo

// A decompressor that reads a file in memory, keeps nothing of one file for the
// next, and refuses files that would cost too much.

#include <string.h>

#include "turbo.h"

#if TC_HAS_HEADERS

enum { MARKER_SOI = 0xD8 };

static tc_errors *errors_of(tc_reader *r) { return (tc_errors *)r->jpeg.err; }

static int is_restart(int code) { return code >= JPEG_RST0 && code <= JPEG_RST0 + 7; }

// next_marker moves *at behind the next marker and returns its code, or EOI if
// there is none.
static int next_marker(const uint8_t **at, const uint8_t *end) {
	const uint8_t *p = *at;
	while (end - p >= 2 && (p = memchr(p, 0xFF, end - p - 1))) {
		int code = *++p;
		if (code != 0 && code != 0xFF) {
			*at = p + 1;
			return code;
		}
	}
	*at = end;
	return JPEG_EOI;
}

static void do_nothing(j_decompress_ptr jpeg) { (void)jpeg; }

static boolean on_empty(j_decompress_ptr jpeg) {
	static const JOCTET end_of_image[] = {0xFF, JPEG_EOI};
	((tc_reader *)jpeg)->ran_out = 1;
	WARNMS(jpeg, JWRN_JPEG_EOF);
	jpeg->src->next_input_byte = end_of_image;
	jpeg->src->bytes_in_buffer = sizeof end_of_image;
	return TRUE;
}

static void on_skip(j_decompress_ptr jpeg, long count) {
	size_t n = count < 0 ? 0 : count;
	if (n > jpeg->src->bytes_in_buffer) n = jpeg->src->bytes_in_buffer;
	jpeg->src->next_input_byte += n;
	jpeg->src->bytes_in_buffer -= n;
}

static int restart_code(int number) { return JPEG_RST0 + (number & 7); }

// on_wrong_marker looks for the restart marker to go on from. libjpeg's own way
// gives up at any segment's marker, and misplaces all that follows a gap of three
// intervals. In a file's only scan, the marker behind tells a gap from damage
// that looks like a marker. One that is left unread makes this interval empty.
static boolean on_wrong_marker(j_decompress_ptr jpeg, int wanted) {
	if (libjpeg.jpeg_has_multiple_scans(jpeg)) return libjpeg.jpeg_resync_to_restart(jpeg, wanted);
	WARNMS2(jpeg, JWRN_MUST_RESYNC, jpeg->unread_marker, wanted);
	struct jpeg_source_mgr *src = jpeg->src;
	const uint8_t *end = src->next_input_byte + src->bytes_in_buffer;
	for (;;) {
		const uint8_t *behind = src->next_input_byte;
		int code = jpeg->unread_marker, following = next_marker(&behind, end);
		if (code == restart_code(wanted) || (is_restart(code) && following == restart_code(wanted + 1))) {
			jpeg->unread_marker = 0;
			return TRUE;
		}
		if (following != restart_code(wanted)) {
			if (is_restart(code) && (following == restart_code(code + 1) || following == JPEG_EOI)) return TRUE;
			if (code == JPEG_EOI || code == MARKER_SOI) {
				src->bytes_in_buffer = 0;  // or every interval to come would search the rest
				jpeg->unread_marker = JPEG_EOI;  // a second SOI is fatal to libjpeg
				return TRUE;
			}
		}
		jpeg->unread_marker = following;
		src->next_input_byte = behind;
		src->bytes_in_buffer = end - behind;
	}
}

// tc_require_table refuses a component's table if the file did not define it,
// whether or not an earlier file did; see forget_tables.
void tc_require_table(tc_reader *r, const jpeg_component_info *c, const JQUANT_TBL *table) {
	static const JQUANT_TBL blank;
	if (!table || memcmp(table->quantval, blank.quantval, sizeof blank.quantval) == 0)
		ERREXIT1(&r->jpeg, JERR_NO_QUANT_TABLE, c->quant_tbl_no);
}

// on_progress runs between the steps of reading a file into coefficient arrays.
static void on_progress(j_common_ptr jpeg) {
	tc_reader *r = (tc_reader *)jpeg;
	if (r->jpeg.input_scan_number > r->max_scans)
		tc_fail(errors_of(r), TC_TOO_LARGE, "more than %.0f scans", (double)r->max_scans);
	for (int i = 0; i < r->jpeg.comps_in_scan; i++)
		tc_require_table(r, r->jpeg.cur_comp_info[i], r->jpeg.cur_comp_info[i]->quant_table);
	if (r->jpeg.input_iMCU_row == r->jpeg.total_iMCU_rows && !r->ran_out)
		r->whole_scans = r->length - r->source.bytes_in_buffer - (r->jpeg.unread_marker ? 2 : 0);
}

void tc_reader_init(tc_reader *r, tc_errors *e, const tc_huffman *standard) {
	r->jpeg.err = &e->manager;
	libjpeg.jpeg_create_decompress(&r->jpeg);
	r->source.init_source = do_nothing;
	r->source.fill_input_buffer = on_empty;
	r->source.skip_input_data = on_skip;
	r->source.resync_to_restart = on_wrong_marker;
	r->source.term_source = do_nothing;
	r->jpeg.src = &r->source;
	r->progress.progress_monitor = on_progress;
	r->standard = *standard;
	// For forget_tables to fill: libjpeg gives a progressive file without DHT none.
	for (int i = 0; i < 2; i++) {
		r->jpeg.dc_huff_tbl_ptrs[i] = libjpeg.jpeg_alloc_huff_table((j_common_ptr)&r->jpeg);
		r->jpeg.ac_huff_tbl_ptrs[i] = libjpeg.jpeg_alloc_huff_table((j_common_ptr)&r->jpeg);
	}
}

// forget_tables keeps a file from being decoded with an earlier file's tables,
// which libjpeg holds on to for abbreviated streams (T.81 B.4). Their memory is
// never freed, so they are blanked and not dropped.
static void forget_tables(tc_reader *r) {
	static const JHUFF_TBL invalid = {.bits = {0, 255}};
	struct jpeg_decompress_struct *jpeg = &r->jpeg;
	for (int i = 0; i < NUM_HUFF_TBLS; i++) {
		if (jpeg->dc_huff_tbl_ptrs[i]) *jpeg->dc_huff_tbl_ptrs[i] = i < 2 ? r->standard.dc[i] : invalid;
		if (jpeg->ac_huff_tbl_ptrs[i]) *jpeg->ac_huff_tbl_ptrs[i] = i < 2 ? r->standard.ac[i] : invalid;
	}
	for (int i = 0; i < NUM_QUANT_TBLS; i++)
		if (jpeg->quant_tbl_ptrs[i]) memset(jpeg->quant_tbl_ptrs[i], 0, sizeof(JQUANT_TBL));
}

// tc_reader_begin reads the header and applies the limits.
void tc_reader_begin(tc_reader *r, const uint8_t *file, size_t length) {
	struct jpeg_decompress_struct *jpeg = &r->jpeg;
	r->source.next_input_byte = file;
	r->source.bytes_in_buffer = r->length = length;
	r->whole_scans = r->ran_out = 0;
	jpeg->progress = NULL;
	forget_tables(r);
	libjpeg.jpeg_read_header(jpeg, TRUE);
	if (r->ran_out) tc_fail(errors_of(r), TC_MALFORMED, "the file ends before its first scan");
	if (jpeg->data_precision != 8) ERREXIT1(jpeg, JERR_BAD_PRECISION, jpeg->data_precision);
	// From 3.0 on libjpeg reads lossless files, and shows it only by their one-sample blocks.
	if (BLOCK_SIZE(jpeg->comp_info) != DCTSIZE) tc_fail(errors_of(r), TC_UNSUPPORTED, "lossless coding");

	if ((int64_t)jpeg->image_width * jpeg->image_height > r->max_pixels)
		tc_fail(errors_of(r), TC_TOO_LARGE, "%ux%u is over the limit of %.0f pixels; raise MaxPixels",
		        jpeg->image_width, jpeg->image_height, (double)r->max_pixels);
	if (libjpeg.jpeg_has_multiple_scans(jpeg)) jpeg->progress = &r->progress;
}

// tc_reader_check looks for the faults that libjpeg is silent about, once all
// scans have been read.
void tc_reader_check(tc_reader *r) {
	struct jpeg_decompress_struct *jpeg = &r->jpeg;
	// An arithmetic decoder cannot tell that it lacks data (T.81 D.2.6).
	int cut_short = r->ran_out && jpeg->arith_code;
	for (int i = 0; i < jpeg->num_components; i++) {
		const jpeg_component_info *c = &jpeg->comp_info[i];
		if (!c->quant_table)  // a component gets it with its first scan
			tc_note_damage(errors_of(r), "a component has no scan");
		else
			tc_require_table(r, c, c->quant_table);
		for (int k = 0; r->ran_out && jpeg->progressive_mode && k < DCTSIZE2; k++)
			cut_short |= jpeg->coef_bits[i][k] != 0;
	}
	if (cut_short) tc_note_damage(errors_of(r), "the file is cut short");
}

void tc_reader_end(tc_reader *r) {
	libjpeg.jpeg_abort_decompress(&r->jpeg);
	r->source.next_input_byte = NULL;
}

// tc_reader_can_salvage reports whether a file that has just failed is worth
// reading again up to whole_scans. A broken segment behind a scan is fatal to
// libjpeg; tc_reader_check tells whether the scans before it are the whole picture.
int tc_reader_can_salvage(tc_reader *r) {
	tc_status status = errors_of(r)->status;
	return (status == TC_MALFORMED || status == TC_UNSUPPORTED) && r->whole_scans;
}

#endif
