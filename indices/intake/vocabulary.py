"""What columns are called in English, German, French, Spanish, Italian, Dutch, Portuguese, Polish and Swedish.

Names are compared without case, accents, spaces or punctuation. Of two names in one file, the earlier in a list wins.
"""

DATE = """date, trade date, trading date, price date, as of, as of date, observation date, business date, dates, datum,
    fecha, data, handelstag, handelsdatum, stichtag, seance, date de seance, trading day, day, tag, jour, dia, giorno,
    dag, datetime, timestamp, time period, period, periode, periodo, zeitraum, month, time, dtyyyymmdd"""
ISIN = "isin, isin code, isin number, code isin, codigo isin, codice isin"
TICKER = """ticker, symbol, ticker symbol, symbole, simbolo, symbool, mnemo, mnemonique, kurzel, issuer ticker,
    emittententicker, bloomberg ticker, bbg ticker, ric, tidm, epic, mnemonic, trading symbol, stock symbol, act symbol,
    nasdaq symbol, asx code, trading code, local code, share code, alpha code"""
ID = f"""id, security id, instrument id, {ISIN}, {TICKER}, code, stock code, security code, codigo, codice,
    identifier, identifiant, identificador, kennung, security, instrument, stock, wertpapier, titre, titolo, wkn, sedol,
    cusip, permno, gvkey, figi"""
AS_TRADED = """unadjusted close, close unadjusted, unadj close, close unadj, raw close, close raw, close as traded, as
    traded close, unadjusted price, price unadjusted, unadjusted closing price, non adjusted close, u close, actual
    close"""
CLOSE = f"""{AS_TRADED}, close local, local close, price local, local price, close, closing price, close price, official
    close, closing, schlusskurs, schluss, cloture, cours de cloture, dernier cours, cierre, precio de cierre, chiusura,
    prezzo di chiusura, slotkoers, slot, fechamento, fecho, zamkniecie, stangningskurs, slutkurs, close last, px last,
    last price, last, zuletzt, letzter, letzter kurs, dernier, ultimo, ultimo precio, laatste, ostatnio, senaste, price,
    kurs, preis, cours, prix, precio, cotizacion, prezzo, koers, prijs, preco, cotacao, value, wert"""
ADJUSTED = """adj close, adjusted close, adjusted, close adjusted, close adj, adjusted closing price, adjusted price,
    adj price, bereinigter schlusskurs, adj schluss, cloture ajustee, cours ajuste, cours de cloture ajuste,
    cierre ajustado, chiusura aggiustata, chiusura rettificata, aangepaste slotkoers, fechamento ajustado,
    split adjusted close, total return, total return index, tot return ind, tot return index gross dvds,
    tot return index net dvds, return index, gross return, net return, net total return, gross total return"""
VOLUME = """unadjusted volume, volume, px volume, number of shares, shares traded, total volume, traded volume, stucke,
    stuecke, stuck, stuckzahl, umsatz stuck, umsatz in stuck, volumen stuck, vol, volumen, volumi, wolumen, volym,
    nombre de titres, quantite, titres echanges, aantal aandelen"""
CURRENCY = """currency, ccy, currency code, curr, cur, crncy, trading currency, traded currency, wahrung,
    waehrung, devise, monnaie, divisa, moneda, valuta, munt, moeda, waluta"""
QUOTE_CURRENCY = "quote currency, quote cur, counter currency, to currency, target currency"
COUNTRY = """country, country code, country of incorporation, country of domicile, domicile, country name,
    incorporated in, country of origin, land, landercode, pays, code pays, pais, paese, nazione, kraj"""
PERCENT = "percent, percentage, pct, prozent, pourcentage, pourcent, porcentaje, percentuale, procent"
RATE = "rate, satz, taux, tasa, tipo, tasso, taxa, tarief"
OBSERVATION = f"obs value, value, valeur, valor, valore, waarde, {CLOSE}"
SHARES = "shares, number of shares, aktien, anzahl aktien, actions, nombre d actions, acciones, azioni, aandelen"
FREE_FLOAT = "free float, free float factor, float, streubesitz, flottant, capital flotante, flottante"
WEIGHT = """weight, weighting, weights, index weight, portfolio weight, percent of fund, of net assets, of funds,
    of market value, gewicht, gewichtung, poids, ponderation, peso, ponderacion, ponderazione, weging"""
MIC = "mic, mic code, exchange mic, market identifier code"
EXCHANGE = """exchange, primary exchange, listing exchange, stock exchange, exchange name, exchange code, market, borse,
    bourse, marche, bolsa, mercado, borsa, beurs"""
STATUS = """status, record status, row status, event status, action status, dividend status, market status, state,
    statut, estado, stato"""
EX_DIVIDEND = "ex dividend date, ex div date, ex dividend, ex div, xd date, ex distribution date"
DIVIDENDS = """dividends, dividend, dividend amount, dividend per share, div cash, dividende, dividenden, dividendes,
    dividendo, dividendos, dividendi, gross dividend, cash dividend, total dividend, dps, dpu, distribution,
    distribution per unit, distribution per share, distribution per security, distribution amount,
    dividend per ordinary share, dividend rate"""
SPECIAL_DIVIDENDS = "special dividend, special dividends, special"
# Beside a column of property income distributions, these name the rest of the dividend.
ORDINARY = "ordinary, ordinary dividend, ordinary amount, ordinary element"
SPLITS = "stock splits, stock split, splits, split, split ratio, split factor, split coefficient, aktiensplits"

# Each kind's columns. Some of them, such as the currency of prices or a status, are not stored: they tell the reader
# how to read the rest of the row.
COLUMNS = {
    "securities": {
        "id": ID,
        "name": """name, security name, company name, company, bezeichnung, unternehmen, nom, societe, libelle, nombre,
            empresa, nome, naam, nazwa, namn, issuer name, instrument name, name of company, name of securities,
            trading name, name english, long name, short name, description, security, instrument""",
        "currency": CURRENCY,
        "country": COUNTRY,
        "isin": ISIN,
        "mic": MIC,
        "issuer": "issuer, emittent, emetteur, emisor, emittente",
        "reit": "reit, is reit",
        "ticker": TICKER,
    },
    "prices": {
        "date": DATE,
        "id": f"{ID}, name",
        "close": CLOSE,
        "volume": VOLUME,
        "currency": f"""close currency, close ccy, price currency, price ccy, quote currency, {CURRENCY}, price unit,
            unit""",
        "country": COUNTRY,
        "mic": f"{MIC}, {EXCHANGE}",
        "field": "field, datatype, data type, price type, measure, attribute, variable",
        "status": f"price status, {STATUS}",
    },
    "fx": {
        "date": DATE,
        "currency": f"""{CURRENCY}, {QUOTE_CURRENCY}, quote, to, pair, currency pair,
            id, symbol, ticker, code""",
        "per_eur": f"""per eur, per euro, units per eur, units per euro, exchange rate, fx rate, wechselkurs,
            taux de change, tipo de cambio, cambio, wisselkoers, {RATE}, {OBSERVATION}""",
        "source": "source, quelle, fuente, fonte, bron",
        "base": "base, base currency, base cur, currency denom, from currency, source currency, from",
        "status": STATUS,
    },
    "rates": {
        "date": DATE,
        "name": "name, rate name, series, id, key, ticker, symbol, code, index, bezeichnung, nom, nombre, nome, naam",
        "percent": f"{PERCENT}, interest rate, zinssatz, zins, rente, yield, {RATE}, {OBSERVATION}",
        "status": STATUS,
    },
    "taxes": {
        "country": COUNTRY,
        "percent": f"""{PERCENT}, withholding tax, withholding tax rate, withholding, tax rate, wht, tax, quellensteuer,
            steuersatz, retenue a la source, retencion, ritenuta, aliquota, bronbelasting, {RATE}""",
        "reit_percent": "reit percent, reit rate, reit tax rate, reit withholding tax, reit",
        "table": "table, tax table, tabelle, tabla, tabella, tabel",
        "from": f"from, valid from, effective from, effective date, ab, gultig ab, depuis, desde, dal, vanaf, {DATE}",
    },
    "actions": {
        "ex_date": f"""ex date, {EX_DIVIDEND}, ex eff date, ex tag, ex datum, date de detachement, detachement,
            fecha ex, data di stacco, data stacco, effective date, execution date, split date, {DATE}""",
        "id": f"{ID}, old ticker, old symbol",
        "type": """type, action type, event type, dividend type, div type, distribution type, action, event,
            corporate action, typ, art, tipo, soort""",
        "amount": f"""amount, gross amount, cash amount, amount per share, betrag, montant, importe, importo, bedrag,
            {DIVIDENDS}, total, value, {ORDINARY}, gross rate, rate""",
        "reit_amount": "pid, pid amount, pid element, of which pid, property income distribution",
        "ordinary_amount": "non pid, non pid amount, non pid element, of which non pid",
        "exempt_amount": "tax exempt, tax exempt amount, tax exempt income",
        "currency": f"dividend currency, dividend ccy, div ccy, div currency, payment currency, {CURRENCY}, unit",
        "price_currency": "price currency, price ccy, subscription currency, offer currency",
        "cancelled": "canceled, is cancelled, is canceled, withdrawn, deleted, is deleted",
        "ratio": f"ratio, verhaltnis, parite, proporcion, rapporto, verhouding, {SPLITS}",
        "ratio_from": """split from, from, from factor, old shares, shares before, ratio old, ratio from, denominator,
            shares held, old, before""",
        "ratio_to": """split to, to, to factor, new shares, shares after, ratio new, ratio to, numerator,
            shares received, new, after""",
        "price": "price, subscription price, offer price, issue price, preis, bezugspreis, prix, precio, prezzo, prijs",
        "other_id": "other id, other security, other isin, other ticker, acquirer",
        "announced": "announced, announcement date, announced on, declaration date, declared",
        "mic": f"{MIC}, new mic",
        "ticker": "new ticker, new symbol, ticker",
        "status": STATUS,
        "part": "part, component, dividend component, tax treatment, tax type, pid non pid",
        "note": "note, notes, comment, comments, remark, remarks, description, details, frequency, period",
    },
    "facts": {
        "date": DATE,
        "id": ID,
        "shares": f"shares outstanding, outstanding shares, shares in issue, {SHARES}",
        "free_float": FREE_FLOAT,
    },
    "holdings": {
        "date": DATE,
        "id": f"holding ticker, {ID}",
        "weight": WEIGHT,
        "asset_class": """asset class, anlageklasse, classe d actif, classe d actifs, clase de activo,
            beleggingscategorie""",
        "country": f"location, standort, {COUNTRY}, trade country name",
        "mic": f"{MIC}, {EXCHANGE}",
        "currency": f"market currency, local currency, trading currency, marktwahrung, {CURRENCY}",
    },
    "holders": {
        "date": DATE,
        "id": ID,
        "holder": "holder, shareholder, holder name, investor, owner, aktionar, actionnaire, accionista, azionista",
        "percent": f"{PERCENT}, stake, holding, percent held, anteil, participation, participacion",
        "kind": "kind, holder kind, holder type, type, category, typ, art, tipo",
        "group": "group, gruppe, groupe, grupo, gruppo, groep",
        "locked_up": "locked up, lock up, locked",
    },
    "closures": {
        "date": DATE,
        "mic": f"{MIC}, {EXCHANGE}",
        "open": "open, is open",
        "reason": "reason, holiday, holiday name, description, name, event, grund, motif, motivo, reden",
        "status": f"""{STATUS}, type, holiday type, session, trading hours, hours, early close, half day,
            close time, closing time, close, closes, schedule, trading""",
        "note": "note, notes, comment, comments, remark, remarks",
    },
    "official": {
        "date": f"{DATE}, effective date",
        "index": "index, index code, code, id, ticker, symbol, ric, indice, name, index name",
        "level": f"""level, index level, official level, index value, index close, closing level, niveau, indexstand,
            {CLOSE}""",
        "source": "source, administrator, provider, publisher",
        "status": STATUS,
    },
    "compositions": {
        "date": f"effective date, effective, {DATE}",
        "id": ID,
        "shares": f"index shares, {SHARES}",
        "weight": WEIGHT,
        "fixing_date": "fixing date, fixing, fixing day, weighting date",
        "basket": "basket, korb, panier, cesta, paniere, mandje",
        "free_float": FREE_FLOAT,
        "status": STATUS,
    },
}
# Of the columns that are not stored, these hold numbers and the rest hold text.
UNSTORED_NUMBERS = {"weight", "ordinary_amount", "ratio_from", "ratio_to"}
# For these, a more exact name in the list wins even over the column's own name.
OWN_NAME_NOT_FIRST = {
    ("prices", "close"),
    ("prices", "volume"),
    ("holdings", "currency"),
    ("actions", "currency"),
    ("actions", "ticker"),
}

# The other figures of a quote. They are never loaded, but they mark a header and show how numbers are written.
QUOTE_FIGURES = """open, high, low, bid, ask, vwap, turnover, change, chg, number of trades, trades, open interest,
    openint, opening price, open price, high price, low price, px open, px high, px low, previous close, prev close,
    capital gains, adj open, adj high, adj low, adj volume, eroffnung, eroffn, erster, hoch, tief, tageshoch, tagestief,
    umsatz, ouverture, ouv, plus haut, plus bas, haut, bas, variation, apertura, maximo, minimo, var, massimo, opening,
    hoog, laag, abertura, maxima, minima, otwarcie, najwyzszy, najnizszy"""
PAY_DATE = """pay date, payment date, payable date, date payable, date paid, dividend pay date, dividend payment date,
    zahltag, date de paiement, fecha de pago, data di pagamento, betaaldatum"""
REMARKS = f"""comment, comments, note, notes, remark, remarks, record date, {PAY_DATE}, bemerkung, kommentar,
    commentaire, obs status, obs conf, status, flag, flags"""
