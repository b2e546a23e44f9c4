"""The words of column headings, by the idea that each stands for. To teach simhet a word, add it here.

Case and accents do not count. An idea's own name is one of its words.
"""

IDEAS = {
    # Things
    "cell": "cells sector sectors sectorid zelle sektor cellule secteur celda celula cella settore setor "
    "komorka komorki cel hucre bunka eutrancell nrcell lncel "
    "eutrancellfdd ucell eci ecgi cgi nci ci cid сектор сектора сота 小区 扇区 セル",
    "site": "sites station stations bs bts enb enodeb gnb gnodeb nodeb standort estacion estacao stazione "
    "stacja stacji sitio sito emplazamiento emplacement erb basestation basisstation станция бс 基站",
    "antenna": "ant anten antenne antennen antena anteny antenn aerial антенна антенны 天线 アンテナ",
    "tx": "transmit transmitter transmitted transmission emetteur emission sende sender emisor transmissao "
    "transmissor transmision output zend dl downlink down 发射 下行",
    "rx": "receive receiver received recepteur reception recepcao recepcion empfang empfangs "
    "ul uplink up 上行",
    "user": "users ue ues subscriber subscribers imsi imei msisdn device phone handset terminal vehicle taxi "
    "person track trip gerat fahrzeug appareil dispositivo "
    "nutzer teilnehmer utilisateur utilisateurs usuario usuarios utente utenti 用户",
    "area": "square grid zone district region tile gebiet bezirk quartier zona barrio bairro",
    "operator": "operateur operatora operador operadora operatore betreiber netzbetreiber licensee "
    "provider net mno plmn mnc entidade prestadora оператор 运营商",
    "town": "city commune municipality municipio ville stadt gemeinde ort comune ciudad cidade miejscowosc "
    "departement dpt county kreis province provincia город 城市",
    "id": "identifier identifiant identificador ident code codigo codice kod kennung no nr num number nummer "
    "zahl numero key ref номер код 编号",
    "name": "nom nombre nome nazwa naam namn navn nazev nimi adi label bezeichnung имя название 名称 名",
    # Places
    "lat": "latitude latitud latitudine breite breitengrad breedtegraad szer szerokosc sirka enlem "
    "широта 纬度 緯度 위도",
    "lon": "longitude long lng longitud longitudine lange laenge langengrad laengengrad lengtegraad dl_geogr "
    "dlugosc delka boylam долгота 经度 経度 경도",
    "geographic": "geo geogr geograficzna zemepisna geographische geografische gps wgs wgs84 84 dd dms "
    "dec decimal "
    "coord coordinate coordenada pos position",
    "minute": "minutes min mn minuten minutos",
    "second": "seconds sec sc sekunden secondes segundos",
    "x": "east easting ost este",
    "y": "north northing nord norte",
    "radius": "rayon raio raggio promien",
    # Antennas
    "height": "ht hgt hohe hoehe hauteur altura altezza wysokosc hoogte hojd hoyde vyska korkeus "
    "yukseklik yuksekligi "
    "ant_h hba tinggi magassag inaltime высота высота_подвеса 挂高 高度 高さ",
    "altitude": "alt",
    "agl": "above ground sobre sol grund uber ueber suelo solo npt",
    "sea": "asl amsl msl nn nhn mer npm terrain",
    "azimuth": "azimuths azimut azimute azimuts acimut azymut azi az azm azim bearing hauptstrahlrichtung "
    "азимут "
    "hoofdstraalrichting hsr boresight atsimuutti asimut 方位角 方向角 방위각",
    "direction": "dir orientation richtung ausrichtung orientacion orientacao orientamento direccion "
    "direcao direzione kierunek richting "
    "heading suunta yon yonu smer retning riktning",
    "tilt": "downtilt neigung absenkung inclinaison inclinacion inclinacao inclinazione pochylenie "
    "nachylenie nedtilt kallistus egim sklon наклон наклона 下倾角 下倾 倾角 チルト",
    "mechanical": "mech mec mechanisch mechanische mechanischer mecanique mecanico meccanico "
    "mechaniczny 机械",
    "electrical": "elec elect elektrisch elektrische elektrischer electrique electrico eletrico elettrico "
    "elektryczny 电子",
    "mechanical_tilt": "mtilt m_tilt mdt",
    "electrical_tilt": "etilt e_tilt edt ret",
    "elevation": "elev elevacao elevacion",
    "angle": "winkel angulo angolo kat угол",
    "beamwidth": "beam_width hpbw hbw offnungswinkel oeffnungswinkel ouverture apertura abertura "
    "meia_potencia",
    "horizontal": "horiz hor h",
    "vertical": "vert v",
    # Radio
    "power": "pwr pow leistung puissance potencia potenza moc vermogen effekt teho guc gucu vykon "
    "мощность 功率 出力",
    "eirp": "pire",
    "erp": "",
    "pilot": "rs crs reference cpich ssb",
    "idle": "leerlauf",
    "sleep": "asleep standby",
    "full": "",
    "draw": "consumption consumed verbrauch consommation consumo supply",
    "carrier": "trager traeger porteuse portadora portante",
    "band": "bande banda pasmo frequenzband диапазон 频段",
    "frequency": "freq frequenz frequence frecuencia frequencia frequenza frequentie czestotliwosc "
    "частота 频率",
    "channel": "earfcn arfcn nrarfcn uarfcn kanal canal 频点",
    "system": "systeme sistema technology tech technologie tecnologia rat standard radio generation",
    "bandwidth": "bw band_width bandbreite largeur_de_bande ancho_de_banda largura_de_banda "
    "larghezza_di_banda szerokosc_pasma szerokosc_kanalu 带宽",
    "pci": "psc bsic",
    "prb": "prbs rb rbs",
    "level": "lev lvl pegel niveau nivel livello poziom strength уровень",
    "signal": "senal sinal segnale",
    "rssi": "rss rxlev",
    "rsrp": "",
    "loss": "pathloss dampfung daempfung attenuation affaiblissement perdida perda",
    "serving": "serv lte nr5g ss",
    # Traffic
    "time": "timestamp datetime zeit uhrzeit zeitstempel zeitpunkt heure horodatage temps hora tiempo tempo "
    "ora orario czas godzina tijd tid время 时间 時刻",
    "date": "datum fecha дата 日期 日付",
    "start": "begin beginn debut inicio inizio period interval utc local 开始",
    "demand": "",
    "end": "stop ende fin fine 结束",
    "duration": "dauer duree duracion duracao durata",
    "traffic": "trafic trafico trafego traffico verkehr datenverkehr ruch verkeer трафик 流量",
    "volume": "vol thrp_bits thp_vol volumen payload datenmenge wolumen",
    "load": "usage utilisation utilization util auslastung last charge carga carico obciazenie 利用率",
    "throughput": "rate bitrate thrp thp thr tput durchsatz debit",
    "voice": "volte vonr voip speech call calls cs tch sms erl erlang erlangs voz voix sprache голос 语音",
    "speed": "velocity vitesse velocidad velocidade velocita geschwindigkeit predkosc скорость",
    "weight": "gewicht poids peso waga вес 权重",
    "population": "pop residents inhabitants people persons einwohner bevolkerung bevoelkerung habitants "
    "habitantes poblacion populacao popolazione abitanti residenti moradores ludnosc mieszkancy inwoners "
    "befolkning население 人口",
    "households": "homes dwellings haushalte menages hogares jobs employees workers visitors count",
    # What no role wants, so that it is not taken for an unknown word
    "quality": "availability success drop drops latency delay rtt jitter sinr snr rsrq cqi mcs temperature",
    "price": "prices tariff cost costs preis prix precio preco prezzo cena eur usd gbp co2 carbon emissions",
    "distance": "range length width depth accuracy precision error spacing entfernung distancia",
    "detail": "floor year month age zip category status state address comment note notes "
    "description vendor model gain source samples index cluster group",
    "unit": "units uom einheit unite unidad unidade unita jednostka",
    # Words that change no meaning
    "total": "tot sum gesamt totale 总",
    "max": "maximum maximale",
    "mean": "avg average moyen moyenne mittel mittelwert durchschnitt promedio media",
    "data": "daten donnees datos dados dati",
    "": "of the additional in de el du des la le d l da do di del der von en value wert valeur valor",
}
