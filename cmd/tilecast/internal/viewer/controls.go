package viewer

import (
	"net/http"
	"strconv"
)

// A Link is a simulated network. Its loss is a share from 0 to 1, and its
// bandwidth is in bits a second, or 0 for no limit.
type Link struct {
	Loss         func() float64
	SetLoss      func(float64)
	Bandwidth    func() int
	SetBandwidth func(int)
	// NoMarkers is whether the sender leaves out restart markers, as most cameras do.
	NoMarkers    func() bool
	SetNoMarkers func(bool)
}

// Settings are what is in force on a Link. The page has a control for each,
// whose id is its name in JSON.
type Settings struct {
	Loss      float64 `json:"linkLoss"`
	Bandwidth int     `json:"bandwidth"`
	NoMarkers bool    `json:"noMarkers"`
}

func (l *Link) settings() *Settings {
	return &Settings{Loss: l.Loss(), Bandwidth: l.Bandwidth(), NoMarkers: l.NoMarkers()}
}

func (l *Link) route(mux *http.ServeMux) {
	mux.HandleFunc("POST /loss", l.postLoss)
	mux.HandleFunc("POST /bandwidth", l.postBandwidth)
	mux.HandleFunc("POST /markers", l.postMarkers)
}

func (l *Link) postLoss(w http.ResponseWriter, r *http.Request) {
	share, err := strconv.ParseFloat(r.URL.Query().Get("share"), 64)
	if err != nil || !(share >= 0 && share <= 1) {
		http.Error(w, "share must be a number from 0 to 1", http.StatusBadRequest)
		return
	}
	l.SetLoss(share)
	w.WriteHeader(http.StatusNoContent)
}

func (l *Link) postBandwidth(w http.ResponseWriter, r *http.Request) {
	bits, err := strconv.Atoi(r.URL.Query().Get("bits"))
	if err != nil || bits != 0 && (bits < 1e3 || bits > 2e9) {
		http.Error(w, "bits must be from 1000 to 2000000000, or 0 for no limit", http.StatusBadRequest)
		return
	}
	l.SetBandwidth(bits)
	w.WriteHeader(http.StatusNoContent)
}

func (l *Link) postMarkers(w http.ResponseWriter, r *http.Request) {
	send, err := strconv.ParseBool(r.URL.Query().Get("send"))
	if err != nil {
		http.Error(w, "send must be true or false", http.StatusBadRequest)
		return
	}
	l.SetNoMarkers(!send)
	w.WriteHeader(http.StatusNoContent)
}
