#include "server/access/tls.h"

#include <gnutls/gnutls.h>
#include <gnutls/x509.h>

#include <memory>

#include "absl/cleanup/cleanup.h"
#include "core/base/status.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

using Certificate = std::unique_ptr<gnutls_x509_crt_int, decltype(&gnutls_x509_crt_deinit)>;

gnutls_datum_t Datum(const std::string& text) {
  return {reinterpret_cast<unsigned char*>(const_cast<char*>(text.data())),
          static_cast<unsigned>(text.size())};
}

// Null if there is none.
Certificate FirstCertificate(const std::string& pem) {
  gnutls_x509_crt_t made = nullptr;
  gnutls_x509_crt_init(&made);
  Certificate certificate(made, gnutls_x509_crt_deinit);
  const gnutls_datum_t text = Datum(pem);
  if (gnutls_x509_crt_import(made, &text, GNUTLS_X509_FMT_PEM) < 0) certificate.reset();
  return certificate;
}

absl::StatusOr<std::string> ReadCertificates(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(std::string text, ReadText(path));
  if (FirstCertificate(text)) return text;
  return InputError(path.string(), 0, "holds no certificate in PEM form");
}

// GnuTLS's error code for using the key with the certificate.
int CheckKeyPair(const ServerTls& tls) {
  gnutls_certificate_credentials_t pair = nullptr;
  if (const int error = gnutls_certificate_allocate_credentials(&pair); error < 0) return error;
  const absl::Cleanup release = [pair] { gnutls_certificate_free_credentials(pair); };
  const gnutls_datum_t certificate = Datum(tls.certificate);
  const gnutls_datum_t key = Datum(tls.key);
  return gnutls_certificate_set_x509_key_mem(pair, &certificate, &key, GNUTLS_X509_FMT_PEM);
}

}  // namespace

absl::StatusOr<ServerTls> ServerTls::Read(const std::filesystem::path& certificate,
                                          const std::filesystem::path& key,
                                          const std::filesystem::path& client_ca) {
  ServerTls tls;
  ASSIGN_OR_RETURN(tls.certificate, ReadCertificates(certificate));
  ASSIGN_OR_RETURN(tls.key, ReadText(key));
  const int error = CheckKeyPair(tls);
  if (error == GNUTLS_E_CERTIFICATE_KEY_MISMATCH) {
    return InputError(key.string(), 0, "is not the key of " + certificate.string());
  }
  if (error < 0) {
    return InputError(key.string(), 0, "holds no private key in PEM form without a password");
  }
  if (!client_ca.empty()) {
    ASSIGN_OR_RETURN(tls.client_ca, ReadCertificates(client_ca));
  }
  tls.expires =
      absl::FromTimeT(gnutls_x509_crt_get_expiration_time(FirstCertificate(tls.certificate).get()));
  return tls;
}

bool ServerTls::IsValidFor(const std::string& host) const {
  const Certificate own = FirstCertificate(certificate);
  return own && gnutls_x509_crt_check_hostname(own.get(), host.c_str()) != 0;
}

}  // namespace rollway
