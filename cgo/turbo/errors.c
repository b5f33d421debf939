//go:build cgo

// libjpeg's errors and warnings, turned into a status and a message.

#include <stdarg.h>

#include "turbo.h"

#if TC_HAS_HEADERS

enum { MARKER_DHP = 0xDE };  // opens a hierarchical file (T.81 B.3)

static tc_status status_of(const struct jpeg_error_mgr *error) {
	switch (error->msg_code) {
	case JERR_IMAGE_TOO_BIG:
	case JERR_NO_BACKING_STORE:
	case JERR_OUT_OF_MEMORY:
	case JERR_WIDTH_OVERFLOW:
		return TC_TOO_LARGE;
#if JPEG_LIB_VERSION < 70
	case JERR_ARITH_NOTIMPL:
#endif
	case JERR_BAD_PRECISION:
	case JERR_COMPONENT_COUNT:
	case JERR_CONVERSION_NOTIMPL:
	case JERR_EMPTY_IMAGE:
	case JERR_FRACT_SAMPLE_NOTIMPL:
	case JERR_MISMATCHED_QUANT_TABLE:
	case JERR_NOT_COMPILED:
	case JERR_NOTIMPL:
	case JERR_SOF_UNSUPPORTED:
		return TC_UNSUPPORTED;
	case JERR_UNKNOWN_MARKER:
		return error->msg_parm.i[0] == MARKER_DHP ? TC_UNSUPPORTED : TC_MALFORMED;
	}
	return TC_MALFORMED;
}

static void on_error(j_common_ptr jpeg) {
	tc_errors *e = (tc_errors *)jpeg->err;
	e->status = status_of(&e->manager);
	e->manager.format_message(jpeg, e->message);
	longjmp(e->escape, 1);
}

static void on_message(j_common_ptr jpeg, int level) {
	if (level >= 0) return;  // tracing
	tc_errors *e = (tc_errors *)jpeg->err;
	e->manager.num_warnings++;
	switch (e->manager.msg_code) {
	case JWRN_ADOBE_XFORM:
	case JWRN_EXTRANEOUS_DATA:
	case JWRN_JFIF_MAJOR:
	case JWRN_JPEG_EOF:  // a scan that needed more data draws a second warning
	case JWRN_NOT_SEQUENTIAL:
		if (!e->strict) return;  // untidy, but no pixel is lost
	}
	if (e->status == TC_OK) {
		e->status = TC_DAMAGED;
		e->manager.format_message(jpeg, e->message);
	}
}

void tc_errors_init(tc_errors *e) {
	libjpeg.jpeg_std_error(&e->manager);
	e->manager.error_exit = on_error;
	e->manager.emit_message = on_message;
}

void tc_errors_reset(tc_errors *e) {
	e->status = TC_OK;
	e->manager.num_warnings = 0;
}

void tc_note_damage(tc_errors *e, const char *message) {
	if (e->status != TC_OK) return;
	e->status = TC_DAMAGED;
	snprintf(e->message, sizeof e->message, "%s", message);
}

void tc_fail(tc_errors *e, tc_status status, const char *format, ...) {
	va_list args;
	va_start(args, format);
	vsnprintf(e->message, sizeof e->message, format, args);
	va_end(args);
	e->status = status;
	longjmp(e->escape, 1);
}

#endif
