package stream

// EncodedJPEG returns the frame that was just sent as a JPEG file, to show or
// record it too, if the Sender encoded it. It returns nil if the frame has the
// pixels of the caller's own file, was skipped, or went as changed tiles. The file
// is valid until the next SendImage or SendJPEG, and the caller must not change it.
func (s *Sender) EncodedJPEG() []byte {
	if s.report.Changes || s.report.Treatment != Encoded && s.report.Treatment != Reencoded {
		return nil
	}
	return s.file
}
