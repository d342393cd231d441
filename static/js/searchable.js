/** "sud" finds "Süd", and "a0:b0" finds the address A0B0. */
export const searchable = (text) => text.normalize("NFD").replace(/[\p{M}:]/gu, "").toLowerCase();
